/* What makes a definition sound, whether a program or a manifest gives it, and the shape it stands for. */
#pragma once

#include "logging/format/manifest.h"
#include "storage/table.h"

#define NO_COLUMN UINT32_MAX

static inline bool column_is_value(const taurus_column *column)
{
    return column->type == TAURUS_STRING || column->type == TAURUS_BLOB;
}

/* The room that a key or a row of that defined size takes. */
static inline uint32_t fixed_size(uint32_t defined)
{
    return defined == TAURUS_VARYING ? (uint32_t)sizeof(taurus_value) : defined;
}

static inline bool columns_overlap(const taurus_column *a, const taurus_column *b)
{
    return a->in_key == b->in_key && a->offset < b->offset + b->size &&
           b->offset < a->offset + a->size;
}

static inline bool same_but_for_name(const taurus_column *a, const taurus_column *b)
{
    return a->type == b->type && a->offset == b->offset && a->size == b->size &&
           a->in_key == b->in_key && a->zero_is_null == b->zero_is_null &&
           a->decimals == b->decimals;
}

/* Its number, or NO_COLUMN. */
uint32_t find_column(const taurus_table_def *def, const char *name);

enum status check_name(const char *what, const char *name, struct failure *failure);
enum status check_table(const taurus_table_def *def, const char *name, struct failure *failure);

/* STATUS_DAMAGED unless all the definitions that the manifest has are sound. */
enum status check_stored_definitions(const struct manifest *manifest, struct failure *failure);

/* For the sound definition at that place in a list. Returns false when memory is short. */
bool shape_of(const struct definition *list, uint32_t place, const char *name,
              struct table_shape *shape);
