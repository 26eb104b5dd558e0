/* From the bounds that a program gives to the keys of a tree. */
#pragma once

#include "logging/format/schema.h"
#include "storage/table.h"

/* Sets a scan up for the range, but for `after`, which it only checks. `low` is room that must last. */
enum status range_start_scan(const struct table *table, const taurus_range *range,
                             struct ordered_scan *scan, uint8_t low[MAX_LONG_KEY],
                             struct failure *failure);

/*
 * Sets a scan up for taurus_scan's bounds, on an index that encodes them. They have `size` bytes, at
 * most its longest key, or are NULL. `room` must last as long as the scan.
 */
enum status range_start_index_scan(const struct table *index, const uint8_t *low,
                                   const uint8_t *high, size_t size, bool reverse,
                                   struct ordered_scan *scan, uint8_t room[MAX_LONG_KEY],
                                   struct failure *failure);

/*
 * For bounds of `size` bytes on the table or index that has this handle. STATUS_INVALID if they go from a
 * negative number in the table's key to one that is not, since keys have those in reverse.
 */
enum status range_check_signs(const struct schema *schema, taurus_table handle, const uint8_t *low,
                              const uint8_t *high, size_t size, struct failure *failure);

/* The longest key that a table or an index can have. */
static inline size_t longest_key(const struct table *table)
{
    return !table->shape.varying_key ? table->shape.key_size
           : table_is_index(table)   ? MAX_LONG_KEY
                                     : MAX_TABLE_KEY;
}
