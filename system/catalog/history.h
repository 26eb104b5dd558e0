/*
 * What a program's calls that add and rename columns say about a table's past.
 *
 * The calls stand oldest first, and the definition is the table after the last of them. A column
 * never moves and is never dropped, so undoing the calls from the definition gives each column the
 * call that added it, whatever names it has had since. A database has had the calls up to some
 * point, which it does not record: that point is the one from which the rest lead to the definition.
 */
#pragma once

#include "system/catalog/catalog.h"

/* Sets `column` in each of the table's adds. STATUS_INVALID if one of them fits no column. */
enum status history_trace(struct catalog *catalog, taurus_table table, struct failure *failure);

/*
 * Sets is_stored[n] for each column n of the definition that the stored table has, under any name.
 * STATUS_INVALID if the calls do not lead from the stored columns to the definition's.
 */
enum status history_match(const struct catalog *catalog, taurus_table table,
                          const struct table_definition *stored, bool *is_stored,
                          struct failure *failure);

/* The call that adds the definition's column at that position, or NULL. */
const struct column_change *history_add_of(const struct catalog *catalog, taurus_table table,
                                           uint32_t column);

/* What that call gives the column. STATUS_INVALID if its fill cannot be one for it. */
enum status history_fill(const struct column_change *add, const struct column *column,
                         struct slice *fill, struct failure *failure);

static inline bool change_adds(const struct column_change *change, taurus_table table)
{
    return change->table == table && !*change->old_name;
}
