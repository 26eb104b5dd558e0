/* Tables as RFC 4180 CSV, from their column definitions. Columns named "_..." are left out. */
#pragma once

#include "benchmarks/workload.h"

/* Makes the directory, with its parents, and checks that it can be written to. */
enum status csv_make_dir(const char *dir, struct failure *failure);

bool csv_has_columns(const taurus_table_def *def);

struct csv_tally {
    uint64_t rows;
    uint64_t formulas; /* texts that a spreadsheet would take for one */
};

/*
 * Writes <dir>/<table>.csv. A file of that name is replaced only by a complete one. For a
 * spreadsheet, each text that would be a formula gets an apostrophe in front.
 */
enum status csv_write_table(taurus_db *db, taurus_table table, const char *dir, bool spreadsheet,
                            struct csv_tally *tally, struct failure *failure);
