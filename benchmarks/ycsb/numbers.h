/* The numbers of the records that a table holds. */
#pragma once

#include "benchmarks/ycsb/table.h"

/* Zeroed, it is empty. The items are in order, and are released with free. */
struct numbers {
    uint64_t *items;
    uint64_t count;
};

/* Adds those of a table with YCSB's keys that are `least` or more. No worker may be open. */
enum status numbers_add(struct numbers *numbers, const struct ycsb *ycsb, taurus_db *db,
                        taurus_table table, uint64_t least, struct failure *failure);

bool numbers_have(const struct numbers *numbers, uint64_t number);
