/*
 * A transaction's reads and writes, under any concurrency control. Writes go to private buffers
 * until the commit, so an abort has nothing to undo but its placeholders.
 */
#pragma once

#include "concurrency_control/live.h"
#include "concurrency_control/replay.h"

/* Takes a step that differs between a first run (live.h) and a replay (replay.h). */
#define ON_PATH(step, txn, ...)                                                                    \
    (LOGS_COMMANDS && (txn)->replaying ? replay_##step(txn, ##__VA_ARGS__)                         \
                                       : live_##step(txn, ##__VA_ARGS__))

/* The transaction has looked under this guard, and relies on the absence of other keys there. */
static inline enum status txn_note_guard(struct txn *txn, struct guard_note note)
{
    return ON_PATH(note_guard, txn, note);
}

/* Brings a row that an index gave into the transaction. STATUS_NOT_FOUND if it does not exist. */
ALWAYS_INLINE enum status txn_touch(struct txn *txn, struct table *table, struct row *row,
                                    bool write, struct access **touched)
{
    stopwatch_switch(txn->watch, TIME_LOCKS);
    struct access *access = *touched = access_find(&txn->set, row);
    if (access) {
        if (write)
            TRY(ON_PATH(intend_write, txn, access));
    } else {
        access = *touched = access_add(&txn->set, row, table, row_slot(table, row));
        if (UNLIKELY(!access))
            return txn_fail_memory(txn);
        TRY(ON_PATH(open, txn, access, write));
    }
    return LIKELY(access->flags & ACCESS_EXISTS) ? STATUS_OK : STATUS_NOT_FOUND;
}

/* The same, for all but an insert. */
ALWAYS_INLINE enum status txn_touch_existing(struct txn *txn, struct table *table, struct row *row,
                                             bool write, struct access **touched)
{
    uint32_t count = txn->set.count;
    enum status status = txn_touch(txn, table, row, write, touched);
    if (UNLIKELY(status == STATUS_NOT_FOUND))
        ON_PATH(met_dead_row, txn, count);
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
    return ON_PATH(reads_in_place, txn);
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
    return ON_PATH(inserted, txn, &insertion);
}
