#include "logging/schemes/anchor.h"

/* It is encoded against the last one, unless recovery may start between the two. */
static enum status append(struct anchor *anchor, const uint64_t *plv, struct log_writer *writer,
                          struct failure *failure)
{
    struct lv_shape shape = writer->log->set->shape;
    struct record_head head = {.flags = RECORD_SCHEME};
    uint8_t bytes[MAX_LV_BYTES];
    bool in_force = atomic_load_explicit(&anchor->due_lsn, memory_order_relaxed);
    record_set_lv(&head, bytes, shape, plv, in_force ? anchor->lv : NULL);
    atomic_thread_fence(memory_order_release);
    lv_copy(shape, anchor->lv, plv);
    counter_add(&writer->tally->lv_bytes, record_size(&head));
    return log_append(writer, &head, failure);
}

enum status anchor_renew(struct anchor *anchor, uint64_t rho, struct log_writer *writer,
                         struct failure *failure)
{
    const struct log_set *set = writer->log->set;
    uint64_t version = atomic_load_explicit(&anchor->version, memory_order_acquire);
    uint64_t due_lsn = atomic_load_explicit(&anchor->due_lsn, memory_order_relaxed);
    if (version & 1 || writer->end < due_lsn)
        return STATUS_OK;
    uint64_t plv[MAX_LOGS];
    lv_copy(set->shape, plv, set->plv);
    if (due_lsn && !lv_above(set->shape, plv, anchor->lv)) {
        atomic_raise(&anchor->due_lsn, writer->end + rho);
        return STATUS_OK;
    }
    if (!atomic_compare_exchange_strong_explicit(&anchor->version, &version, version + 1,
                                                 memory_order_seq_cst, memory_order_acquire))
        return STATUS_OK;
    PAUSE("anchor.renewing");
    enum status status = append(anchor, plv, writer, failure);
    PAUSE("anchor.appended");
    atomic_raise(&anchor->due_lsn, writer->end + rho);
    atomic_store_explicit(&anchor->version, version + 2, memory_order_release);
    return status;
}
