/* From the bounds that a program gives to the keys of a tree. */
#pragma once

#include "logging/format/schema.h"
#include "storage/secondary.h"

/* What a scan goes over: an ordered table, or an index of any table. */
struct scan_target {
    struct table *table;           /* whose rows the scan gives */
    struct secondary_index *index; /* NULL for a scan of the table itself */
    struct ordered_index *tree;    /* the index's, or else the table's */
};

static inline const char *target_name(const struct scan_target *target)
{
    return target->index ? target->index->shape.name : target->table->shape.name;
}

/* Sets a scan up for the range, but for `after`, which it only checks. `low` is room that must last. */
enum status range_start_scan(const struct scan_target *target, const taurus_range *range,
                             struct ordered_scan *scan, uint8_t low[MAX_LONG_KEY],
                             struct failure *failure);

/*
 * Sets a scan up for taurus_scan's bounds, on an index that encodes them. They have `size` bytes, at
 * most its longest key, or are NULL. `room` must last as long as the scan.
 */
enum status range_start_index_scan(const struct secondary_index *index, const uint8_t *low,
                                   const uint8_t *high, size_t size, bool reverse,
                                   struct ordered_scan *scan, uint8_t room[MAX_LONG_KEY],
                                   struct failure *failure);

/*
 * For bounds of `size` bytes on the table or index that has this handle. STATUS_INVALID if they go from a
 * negative number in the table's key to one that is not, since keys have those in reverse.
 */
enum status range_check_signs(const struct schema *schema, taurus_table handle, const uint8_t *low,
                              const uint8_t *high, size_t size, struct failure *failure);

/* The longest key that the target's tree can have. */
static inline size_t longest_key(const struct scan_target *target)
{
    if (!target->tree->shape.varying)
        return target->tree->shape.key_size;
    return target->index ? MAX_LONG_KEY : MAX_TABLE_KEY;
}
