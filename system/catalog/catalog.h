/* The tables, indexes, procedures and loaders that a program has defined. */
#pragma once

#include "logging/format/manifest.h"
#include "storage/store.h"
#include "system/taurus.h"

#define MAX_INDEX_COLUMNS 16
#define MAX_LOADERS 64

/* A table, or a secondary index: a table of its own that has keys alone. */
struct table_entry {
    struct table *table; /* once open */
    uint32_t next_index; /* the handle of the table's first index, or of the next; 0 for none */
    bool is_index;
    taurus_table parent;
    uint32_t prefix_size; /* an index's key has its columns, then the parent's key */
    uint32_t column_count;
    const taurus_column *columns[MAX_INDEX_COLUMNS];

    taurus_table_def def;
    char name[NAME_BYTES];
    uint64_t name_hash;
    struct table_shape shape;
};

struct procedure {
    taurus_procedure_def def;
    uint32_t id; /* in logs */
    char name[NAME_BYTES];
};

struct loader {
    taurus_loader_def def;
    char name[NAME_BYTES];
};

struct catalog {
    uint32_t table_count, procedure_count, loader_count;
    struct table_entry tables[MAX_TABLES];
    struct procedure procedures[MAX_PROCEDURES];
    struct loader loaders[MAX_LOADERS];
    const struct procedure *by_id[MAX_PROCEDURES]; /* NULL for those not defined */
};

/* Each checks a definition, and takes it in. The handles may be NULL. */
enum status catalog_define_table(struct catalog *catalog, const taurus_table_def *def,
                                 taurus_table *table, struct failure *failure);
enum status catalog_define_index(struct catalog *catalog, const char *name, taurus_table table,
                                 const char *const *columns, uint32_t column_count,
                                 taurus_table *index, struct failure *failure);
enum status catalog_define_procedure(struct catalog *catalog, const taurus_procedure_def *def,
                                     taurus_procedure *handle, struct failure *failure);
enum status catalog_define_loader(struct catalog *catalog, const taurus_loader_def *def,
                                  struct failure *failure);

void catalog_destroy(struct catalog *catalog);

#define NEWEST_VERSION UINT64_MAX

/* NULL if it is not defined. */
const struct loader *catalog_loader(const struct catalog *catalog, const char *name,
                                    uint64_t version);

/* What a row adds to the database's digest. */
uint64_t catalog_row_digest(const struct table_entry *entry, const void *key, const void *payload);

/* Checks the definitions against the manifest, adds the new ones to it, and makes the tables. */
enum status catalog_bind(struct catalog *catalog, struct manifest *manifest, struct store *store,
                         struct failure *failure);

/* Makes an index's key for a row of its table. */
void catalog_index_key(const struct table_entry *index, const uint8_t *key, const uint8_t *row,
                       uint8_t *index_key);

static inline enum status catalog_table(const struct catalog *catalog, taurus_table table,
                                        const struct table_entry **entry, struct failure *failure)
{
    if (UNLIKELY(table >= catalog->table_count))
        return FAIL(failure, STATUS_INVALID, "unknown table %u; %u are defined", table,
                    catalog->table_count);
    *entry = &catalog->tables[table];
    if (UNLIKELY((*entry)->is_index))
        return FAIL(failure, STATUS_INVALID, "'%s' is an index, which can only be scanned",
                    (*entry)->name);
    return STATUS_OK;
}
