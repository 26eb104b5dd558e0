/* The transaction handle, as this variant lays it out. */
#pragma once

#include "concurrency_control/txn.h"
#include "system/db.h"

struct taurus_txn {
    struct session session;
    const struct catalog *catalog;
    enum status doom;     /* the first failure in this run, whatever the procedure makes of it */
    bool index_disagreed; /* with its table, which was this run's conflict */
    uint32_t reply_size;
    uint64_t random; /* for backing off */
    struct contender contender;
    uint64_t stuck_epoch; /* of a transaction that it has waited for in vain, to free memory */
    uint32_t scans[MAX_TABLES]; /* under way, by the handle of the table */
    struct txn txn;
};
