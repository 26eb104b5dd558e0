/* No logging: the ceiling for the others. Nothing is durable, and all is acknowledged at once. */
#pragma once

struct scheme_txn {
    char nothing;
};

#include "logging/no_slots.h"

static inline enum status scheme_attach(struct scheme_txn *txn, const struct scheme_worker *worker)
{
    return STATUS_OK;
}

static inline struct log_writer *scheme_writer(struct scheme_txn *txn)
{
    return NULL;
}

static inline void scheme_begin(struct scheme_txn *txn)
{
}

static inline enum status scheme_order(struct scheme_txn *txn, const struct commit *commit,
                                       struct failure *failure)
{
    return STATUS_OK;
}

static inline void scheme_finish(struct scheme_txn *txn, const struct commit *commit)
{
}

static inline void scheme_cancel(struct scheme_txn *txn)
{
}

static inline void scheme_settle(struct scheme_txn *txn)
{
}

static inline void scheme_ticket(struct scheme_txn *txn, uint64_t *ticket)
{
}

static const struct scheme_description scheme_description = {
    .layout = LOGS_NONE,
    .pending = pending_by_lsn,
};
