/*
 * A transaction's reads and writes, under any concurrency control. Writes go to private buffers
 * until the commit, so an abort has nothing to undo but its placeholders.
 */
#pragma once

#include "concurrency_control/txn.h"

NEVER_INLINE enum status txn_fail_memory(struct txn *txn)
{
    if (txn->set.count == MAX_ACCESSES)
        return FAIL(txn->failure, STATUS_INVALID,
                    "a transaction may touch at most %d rows" ADVICE "split it into smaller ones",
                    MAX_ACCESSES);
    return fail_memory(txn->failure, "a transaction's rows");
}

/* The transaction relies on the absence of keys under this guard, which it has just seen. */
static inline enum status txn_note_guard(struct txn *txn, struct guard_note note)
{
    if (txn_is_replaying(txn))
        return STATUS_OK;
    /* After the look: a delete leaves its legacy in the guard before it unlinks the row. */
    txn_observe(txn, note.guard->slot, false);
    if (access_find(&txn->set, note.guard))
        return STATUS_OK;
    struct access *access = access_add(&txn->set, note.guard, NULL, note.guard->slot);
    if (!access)
        return txn_fail_memory(txn);
    access->seen = note.count;
    txn->guard_count++;
    return STATUS_OK;
}

/* Brings a row that an index gave into the transaction. STATUS_NOT_FOUND if it does not exist. */
ALWAYS_INLINE enum status txn_touch(struct txn *txn, struct table *table, struct row *row,
                                    bool write, struct access **touched)
{
    stopwatch_switch(txn->watch, TIME_LOCKS);
    struct access *access = *touched = access_find(&txn->set, row);
    if (access) {
        if (write && !txn_is_alone(txn))
            TRY(cc_intend_write(txn, access));
    } else {
        access = *touched = access_add(&txn->set, row, table, row_slot(table, row));
        if (UNLIKELY(!access))
            return txn_fail_memory(txn);
        if (txn_is_alone(txn))
            access->flags = row_word(row) & ROW_PRESENT ? ACCESS_EXISTS : 0;
        else
            TRY(cc_open(txn, access, write));
    }
    return LIKELY(access->flags & ACCESS_EXISTS) ? STATUS_OK : STATUS_NOT_FOUND;
}

/*
 * The same, for all but an insert. Replay may meet dead rows that the first run did not, as it
 * collects them at other times. It validates nothing, so they need not count against its limit.
 */
ALWAYS_INLINE enum status txn_touch_existing(struct txn *txn, struct table *table, struct row *row,
                                             bool write, struct access **touched)
{
    uint32_t count = txn->set.count;
    enum status status = txn_touch(txn, table, row, write, touched);
    if (MULTI_VERSION && UNLIKELY(status == STATUS_NOT_FOUND) && txn_is_replaying(txn))
        access_set_forget_from(&txn->set, count);
    return status;
}

/* Spares a descent when a row is written just after it was read or met by a scan. */
static inline struct row *txn_latest_row(const struct txn *txn, const struct table *table,
                                         const void *key)
{
    if (!table->shape.ordered || txn->set.count == 0)
        return NULL;
    const struct access *latest = &txn->set.items[txn->set.count - 1];
    return latest->table == table && latest->flags & ACCESS_EXISTS &&
                   key_equal(latest->row->key, key, table->shape.key_size)
               ? latest->row
               : NULL;
}

ALWAYS_INLINE enum status txn_find(struct txn *txn, struct table *table, const void *key,
                                   bool write, struct access **access)
{
    struct guard_note absent;
    stopwatch_switch(txn->watch, TIME_INDEX);
    struct row *row = write ? txn_latest_row(txn, table, key) : NULL;
    if (!row)
        row = table_find(table, key, &absent);
    PAUSE("txn.looked_up");
    if (LIKELY(row))
        return txn_touch_existing(txn, table, row, write, access);
    TRY(txn_note_guard(txn, absent));
    return STATUS_NOT_FOUND;
}

static inline bool txn_reads_in_place(const struct txn *txn)
{
    return CC_LOCKS_READS || txn_is_alone(txn);
}

/* Copies [from, to) of the row as it was at first touch. */
ALWAYS_INLINE enum status txn_copy(struct txn *txn, struct access *access, uint32_t from,
                                   uint32_t to, uint8_t *row)
{
    if (!txn_reads_in_place(txn) && !access->view)
        return cc_copy(txn, access, from, to, row);
    const uint8_t *source =
        txn_reads_in_place(txn) ? row_payload(access->table, access->row) : access->view;
    memcpy(row + from, source + from, to - from);
    return STATUS_OK;
}

/* The view must not change with later writes, or replay could see what the first run did not. */
ALWAYS_INLINE enum status txn_view(struct txn *txn, struct access *access, const void **view)
{
    bool written = access->flags & ACCESS_WRITTEN;
    if (!written && (txn_reads_in_place(txn) || access->view)) {
        *view = txn_reads_in_place(txn) ? row_payload(access->table, access->row) : access->view;
        return STATUS_OK;
    }
    uint32_t size = access->table->shape.row_size;
    uint32_t dirty = access->dirty_to - access->dirty_from;
    uint8_t *row = access_set_allocate(&txn->set, size);
    if (UNLIKELY(!row))
        return txn_fail_memory(txn);
    if (dirty < size)
        TRY(txn_copy(txn, access, 0, size, row));
    if (written)
        memcpy(row + access->dirty_from, access->buffer + access->dirty_from, dirty);
    else
        access->view = row;
    *view = row;
    return STATUS_OK;
}

ALWAYS_INLINE enum status txn_start_write(struct txn *txn, struct access *access)
{
    if (access->flags & ACCESS_WRITTEN)
        return STATUS_OK;
    access->buffer = access_set_allocate(&txn->set, access->table->shape.row_size);
    if (UNLIKELY(!access->buffer))
        return txn_fail_memory(txn);
    access->flags |= ACCESS_WRITTEN;
    txn->write_count++;
    return STATUS_OK;
}

/* Widens the dirty range to take in [from, to). */
ALWAYS_INLINE enum status txn_update(struct txn *txn, struct access *access, uint32_t from,
                                     uint32_t to)
{
    TRY(txn_start_write(txn, access));
    if (LIKELY(access->dirty_from == access->dirty_to))
        access->dirty_from = access->dirty_to = from;
    if (from < access->dirty_from) {
        TRY(txn_copy(txn, access, from, access->dirty_from, access->buffer));
        access->dirty_from = from;
    }
    if (to > access->dirty_to) {
        TRY(txn_copy(txn, access, access->dirty_to, to, access->buffer));
        access->dirty_to = to;
    }
    return STATUS_OK;
}

static inline enum status txn_delete(struct txn *txn, struct access *access)
{
    TRY(txn_start_write(txn, access));
    access->flags &= ~(uint32_t)ACCESS_EXISTS;
    return STATUS_OK;
}

/* The transaction's own insert must not fail its own scans. */
static inline enum status txn_follow_insertion(struct txn *txn,
                                               const struct index_insertion *insertion)
{
    struct access *noted =
        txn->guard_count ? access_find(&txn->set, insertion->bumped.guard) : NULL;
    if (!noted || noted->seen != insertion->bumped.count)
        return STATUS_OK;
    noted->seen++;
    return insertion->split_off ? txn_note_guard(txn, (struct guard_note){insertion->split_off, 0})
                                : STATUS_OK;
}

static inline enum status txn_fill(struct txn *txn, struct access *access, const void *payload)
{
    TRY(txn_start_write(txn, access));
    access->flags |= ACCESS_EXISTS;
    access->dirty_from = 0;
    access->dirty_to = access->table->shape.row_size;
    if (access->dirty_to)
        memmove(access->buffer, payload, access->dirty_to);
    return STATUS_OK;
}

/* The key has a row, which may be a tombstone, or one that this transaction has deleted. */
static inline enum status txn_insert_over(struct txn *txn, struct table *table, struct row *row,
                                          const void *payload)
{
    struct access *access;
    enum status status = txn_touch(txn, table, row, false, &access);
    if (status != STATUS_NOT_FOUND)
        return status == STATUS_OK ? STATUS_DUPLICATE : status;
    return txn_fill(txn, access, payload);
}

static inline enum status txn_insert(struct txn *txn, struct table *table, const void *key,
                                     const void *payload)
{
    /* Room first: a placeholder that is not in the set would never be unlinked. */
    if (UNLIKELY(txn->set.count == txn->set.capacity) && !access_set_grow(&txn->set))
        return txn_fail_memory(txn);
    struct index_insertion insertion;
    struct row *row;
    stopwatch_switch(txn->watch, TIME_INDEX);
    enum status status = table_insert(table, key, txn->thread, &row, &insertion);
    if (status == STATUS_DUPLICATE)
        return txn_insert_over(txn, table, row, payload);
    if (status != STATUS_OK)
        return store_fail_memory(txn->thread->store, "a new row", txn->failure);

    struct access *access = access_add(&txn->set, row, table, row_slot(table, row));
    access->flags = ACCESS_FRESH | ACCESS_LOCKED;
    TRY(txn_fill(txn, access, payload));
    if (txn_is_replaying(txn))
        return STATUS_OK;
    PAUSE("txn.placed");
    /* Pairs with a scanner's commit, which marks the guard, fences, and checks its count. */
    if (ORDERS_WRITE_AFTER_READ)
        atomic_thread_fence(memory_order_seq_cst);
    txn_observe(txn, insertion.bumped.guard->slot, true);
    return txn_follow_insertion(txn, &insertion);
}
