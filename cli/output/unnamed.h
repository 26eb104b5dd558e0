/* The bytes of a table's keys, or of its rows, that no column names. */
#pragma once

#include "benchmarks/workload.h"

struct unnamed {
    bool in_key;
    bool varies;  /* they are those of the one taurus_value that each key or row is */
    bool matters; /* they are more than zeros between columns */
    uint32_t count;
    uint32_t *offsets; /* unless it varies; released with free, also after a failure */
};

enum status unnamed_find(taurus_db *db, taurus_table table, bool in_key, struct unnamed *unnamed,
                         struct failure *failure);
