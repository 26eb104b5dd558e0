/* Compares a stored table with the program's, and plans what the migration writes in its rows. */
#pragma once

#include "system/catalog/catalog.h"

/*
 * After history_trace: fills in the table's widening_plan. STATUS_INVALID unless the
 * definition is the stored table with columns renamed, named or added.
 */
enum status columns_compare(struct catalog *catalog, taurus_table table,
                            const struct table_definition *stored, struct failure *failure);
