/* Tables as RFC 4180 CSV, from their column definitions. */
#pragma once

#include "benchmarks/workload.h"
#include "platform/io.h"

struct csv_style {
    struct io_dir *dir;
    bool spreadsheet; /* each text that would be a formula gets an apostrophe in front */
    /* Adds in hex the bytes that no column names. Without it, columns named "_..." are left out. */
    bool every_byte;
};

/*
 * Makes the directory, with its parents, and opens it if it can be written to. Only the process's user
 * can read the files written there. The caller closes *dir unless it is NULL.
 */
enum status csv_open_dir(const char *path, struct io_dir **dir, struct failure *failure);

bool csv_shows_table(const taurus_table_def *def, const struct csv_style *style);

struct csv_name {
    char text[3 * TAURUS_MAX_NAME + sizeof "~4294967295"];
};

/*
 * The name of a table's file, without ".csv". It is plain ASCII, and no other table has it, even
 * where case does not count.
 */
struct csv_name csv_file_name(const taurus_db *db, taurus_table table);

struct csv_tally {
    uint64_t rows;
    uint64_t formulas; /* texts that a spreadsheet would take for one */
};

/* Writes the table's file. A file of that name is replaced only by a complete one. */
enum status csv_write_table(taurus_db *db, taurus_table table, const struct csv_style *style,
                            struct csv_tally *tally, struct failure *failure);
