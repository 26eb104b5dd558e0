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

/*
 * Encodes lv and the predecessors into head and `bytes`, against the anchor if it can, and reserves the
 * record. All lanes but the `doubtful` ones are zero.
 */
ALWAYS_INLINE enum status anchor_reserve(struct anchor *anchor, uint64_t rho,
                                         struct log_writer *writer, struct record_head *head,
                                         uint8_t *bytes, const uint64_t *lv, uint64_t doubtful,
                                         const struct predecessors *named, struct failure *failure)
{
    struct lv_shape shape = writer->log->set->shape;
    if (UNLIKELY(writer->end >= atomic_load_explicit(&anchor->due_lsn, memory_order_relaxed)))
        TRY(anchor_renew(anchor, rho, writer, failure));
    for (;;) {
        /* Pairs with the store that ends anchor_renew, after the anchor is in the log. */
        uint64_t version = atomic_load_explicit(&anchor->version, memory_order_acquire);
        const uint64_t *base = version & 1 ? NULL : anchor->lv;
        record_set_lanes(head, bytes, shape, lv, base, doubtful);
        record_add_predecessors(head, bytes, shape, named, base);
        PAUSE("anchor.encoded");
        TRY(log_reserve(writer, record_size(head), failure));
        /* Pairs with the fence in anchor_renew: if a lane was new, so is the version. */
        atomic_thread_fence(memory_order_acquire);
        if (LIKELY(atomic_load_explicit(&anchor->version, memory_order_seq_cst) == version) ||
            version & 1)
            return STATUS_OK;
        log_cancel(writer, head);
    }
}
