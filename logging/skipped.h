/*
 * The records of one log that replay has skipped. None of them was acknowledged, so the workers' limit
 * on requests in flight also limits their number. A zeroed set is empty. Any thread may use it.
 */
#pragma once

#include "platform/wait.h"

struct skipped {
    _Atomic size_t count;
    struct latch latch;
    size_t capacity;
    uint64_t *lsns; /* in rising order. free releases them */
};

/* Before the record counts as finished. Returns false when memory is short. */
bool skipped_add(struct skipped *skipped, uint64_t lsn);

/* For a record that has finished. */
bool skipped_has(struct skipped *skipped, uint64_t lsn);
