/* The state and the hooks of a concurrency control that keeps nothing outside the rows. */
#pragma once

#include "concurrency_control/txn.h"

struct cc_shared {
    char nothing;
};

struct cc_txn {
    char nothing;
};

static inline void cc_attach(struct txn *txn, struct cc_shared *shared, uint32_t worker)
{
}

static inline void cc_begin(struct txn *txn)
{
}

static inline void cc_end(struct txn *txn)
{
}
