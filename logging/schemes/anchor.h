/*
 * Record LV compression. Every rho bytes a log gets an anchor, a copy of PLV, and later records
 * store only how far their lanes are above it.
 *
 * That needs writer and reader to agree on which anchor a record follows. So `version` is odd while
 * an anchor is being appended, and a worker reads it before encoding and again after reserving. If
 * it has moved, which is rare, the worker fills its space with a no-op and starts over.
 */
#pragma once

#include "logging/log.h"

struct anchor {
    alignas(CACHE_LINE) _Atomic uint64_t version;
    _Atomic uint64_t due_lsn; /* of the next one. 0: the log has none in force */
    uint64_t lv[MAX_LOGS];
};

/* Appends one that is due, unless another worker is at it or PLV has not moved. */
enum status anchor_renew(struct anchor *anchor, uint64_t rho, struct log_writer *writer,
                         struct failure *failure);

/* Before each record: appends an anchor if one is due. */
ALWAYS_INLINE enum status anchor_keep_up(struct anchor *anchor, uint64_t rho,
                                         struct log_writer *writer, struct failure *failure)
{
    bool is_due = writer->end >= atomic_load_explicit(&anchor->due_lsn, memory_order_relaxed);
    return UNLIKELY(is_due) ? anchor_renew(anchor, rho, writer, failure) : STATUS_OK;
}

/* The LV to encode a record against, or NULL while it is being replaced. */
ALWAYS_INLINE const uint64_t *anchor_read(const struct anchor *anchor, uint64_t *version)
{
    /* Pairs with the store that ends anchor_renew, after the anchor is in the log. */
    *version = atomic_load_explicit(&anchor->version, memory_order_acquire);
    return *version & 1 ? NULL : anchor->lv;
}

/* After the record's reservation: whether it follows the anchor that anchor_read gave. */
ALWAYS_INLINE bool anchor_is_unchanged(const struct anchor *anchor, uint64_t version)
{
    /* Pairs with the fence in anchor_renew: if a lane was new, so is the version. */
    atomic_thread_fence(memory_order_acquire);
    /* mutant: anchor-unchanged */
    return atomic_load_explicit(&anchor->version, memory_order_seq_cst) == version;
}
