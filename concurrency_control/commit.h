/*
 * The one order in which every concurrency control commits, with every logging scheme:
 *
 *   1. Lock the rows written, if they are not locked yet. Fence. Observe them as overwritten.
 *   2. Validate, to spare the log most doomed transactions.
 *   3. Enter the checkpoint gate, take a timestamp if there is a clock, and take a place in the log.
 *   4. Mark the rows and guards that were read. Fence.
 *   5. Validate again. On failure, give the place up.
 *   6. Write the record. Install and stamp the rows, leave the gate, and unlock.
 *
 * Steps 4 and 5 mirror step 1, so of a reader and an overwriter, one always sees the other.
 */
#pragma once

#include "concurrency_control/txn.h"
#include "platform/pause.h"

/* Gives up every lock that is still held, and unlinks placeholders. */
ALWAYS_INLINE void txn_release(struct txn *txn)
{
    FOR_EACH_ACCESS (access, txn) {
        if (CC_LOCKS_READS && access->flags & ACCESS_SHARED)
            atomic_fetch_sub_explicit(&access->row->word, ROW_COUNT_ONE, memory_order_release);
        else if (UNLIKELY(access->flags & ACCESS_FRESH))
            table_remove(access->table, access->row, false, txn->thread);
        else if (UNLIKELY(access->flags & ACCESS_LOCKED))
            row_publish(access->row, access->seen);
    }
    access_set_clear(&txn->set);
    txn->write_count = txn->guard_count = 0;
}

/*
 * Every row written was also read, so a lock that is not free means a conflict. Nobody waits, and
 * so the order of locking does not matter.
 */
static inline enum status commit_lock_writes(struct txn *txn)
{
    FOR_EACH_ACCESS (access, txn) {
        if ((access->flags & (ACCESS_WRITTEN | ACCESS_LOCKED)) != ACCESS_WRITTEN)
            continue;
        if (!row_try_lock(access->row, access->seen))
            return STATUS_CONFLICT;
        access->flags |= ACCESS_LOCKED;
    }
    PAUSE("commit.locked");
    atomic_thread_fence(memory_order_seq_cst);
    if (ORDERS_WRITE_AFTER_READ)
        FOR_EACH_ACCESS (access, txn)
            if ((access->flags & (ACCESS_LOCKED | ACCESS_FRESH)) == ACCESS_LOCKED)
                txn_observe(txn, access->slot, true);
    return STATUS_OK;
}

static inline bool commit_must_validate(const struct txn *txn)
{
    return !CC_LOCKS_READS || txn->guard_count;
}

static inline enum status commit_validate(const struct txn *txn)
{
    if (!commit_must_validate(txn))
        return STATUS_OK;
    FOR_EACH_ACCESS (access, txn) {
        if (!access->table) {
            if (atomic_load_explicit(&access->guard->count, memory_order_acquire) != access->seen)
                return STATUS_CONFLICT;
        } else if (!CC_LOCKS_READS && !(access->flags & ACCESS_LOCKED) &&
                   row_word(access->row) != access->seen) {
            return STATUS_CONFLICT;
        }
    }
    return STATUS_OK;
}

static inline struct log_write commit_describe_write(const struct txn *txn,
                                                     const struct access *access)
{
    const struct table *table = access->table;
    uint32_t size = access->dirty_to - access->dirty_from;
    bool whole = txn->whole_rows || size == table->shape.row_size;
    return (struct log_write){
        .kind = !(access->flags & ACCESS_EXISTS) ? WRITE_DELETE
                : whole                          ? WRITE_ROW
                                                 : WRITE_BYTES,
        .table = table->id,
        .key_size = table->shape.key_size,
        .row_size = table->shape.row_size,
        .offset = access->dirty_from,
        .size = size,
        .key = access->row->key,
        .bytes = access->buffer + access->dirty_from,
        .before = row_payload(table, access->row),
        .partition = LOGS_DATA && txn->partitioned ? table_partition(table, access->row->key) : 0,
    };
}

static inline enum status commit_describe_writes(struct txn *txn, struct commit *commit)
{
    struct log_write *write = access_set_allocate(&txn->set, txn->write_count * sizeof *write);
    if (!write)
        return fail_memory(txn->failure, "a log record");
    commit->writes = write;
    commit->write_count = txn->write_count;
    FOR_EACH_ACCESS (access, txn)
        if (access->flags & ACCESS_WRITTEN)
            *write++ = commit_describe_write(txn, access);
    return STATUS_OK;
}

NEVER_INLINE uint16_t commit_checksum(const struct txn *txn)
{
    uint64_t sum = 0;
    FOR_EACH_ACCESS (access, txn) {
        if (access->flags & ACCESS_WRITTEN) {
            struct log_write write = commit_describe_write(txn, access);
            sum += write_hash(&write);
        }
    }
    return (uint16_t)sum;
}

ALWAYS_INLINE void commit_install(struct txn *txn)
{
    uint64_t snapshot = snapshot_id(&txn->thread->store->snapshot);
    FOR_EACH_ACCESS (access, txn) {
        if (!(access->flags & ACCESS_WRITTEN))
            continue;
        bool exists = access->flags & ACCESS_EXISTS;
        if (UNLIKELY(snapshot))
            snapshot_preserve(txn->thread, access->table, access->row, snapshot);
        uint64_t word = cc_supersede(txn, access);
        if (exists)
            memcpy(row_payload(access->table, access->row) + access->dirty_from,
                   access->buffer + access->dirty_from, access->dirty_to - access->dirty_from);
        if (!txn_is_replaying(txn)) {
            stopwatch_switch(txn->watch, TIME_LV);
            scheme_stamp(&txn->scheme, access->slot);
            stopwatch_switch(txn->watch, TIME_LOCKS);
        }
        PAUSE("commit.stamped");
        if (!exists && !MULTI_VERSION)
            table_remove(access->table, access->row, true, txn->thread);
        else if (!txn_is_alone(txn) || access->flags & ACCESS_LOCKED)
            row_publish(access->row, word | (exists ? ROW_PRESENT : 0));
        access->flags = 0;
    }
}

/* Steps 3 to 6, inside the gate. */
ALWAYS_INLINE enum status commit_in_gate(struct txn *txn, struct commit *commit)
{
    cc_take_timestamp(txn);
    commit->timestamp = txn->commit_time;
    PAUSE("commit.entered");
    stopwatch_switch(txn->watch, TIME_LOG);
    TRY(scheme_order(&txn->scheme, commit, txn->failure));
    PAUSE("commit.ordered");

    stopwatch_switch(txn->watch, TIME_LV);
    FOR_EACH_ACCESS (access, txn)
        if (!(access->flags & ACCESS_WRITTEN))
            scheme_mark_read(&txn->scheme, access->slot);
    stopwatch_switch(txn->watch, TIME_LOCKS);
    if (commit_must_validate(txn))
        atomic_thread_fence(memory_order_seq_cst);
    PAUSE("commit.marked");
    if (UNLIKELY(commit_validate(txn) != STATUS_OK)) {
        scheme_cancel(&txn->scheme);
        return STATUS_CONFLICT;
    }

    PAUSE("commit.validated");
    stopwatch_switch(txn->watch, TIME_LOG);
    scheme_finish(&txn->scheme, commit);
    PAUSE("commit.logged");
    stopwatch_switch(txn->watch, TIME_LOCKS);
    commit_install(txn);
    counter_add(&txn->seat->writes, 1);
    return STATUS_OK;
}

/* For a transaction with writes. The caller releases it afterwards, whatever the status. */
ALWAYS_INLINE enum status txn_commit(struct txn *txn, struct commit *commit)
{
    TRY(cc_prepare(txn));
    commit->keeps_pace =
        txn->must_keep_pace || txn->thread->turnover - txn->paced_turnover >= PACE_BYTES;
    commit->command.has_checksum = LOGS_COMMANDS && txn->checksums_writes;
    if (commit->command.has_checksum)
        commit->command.checksum = commit_checksum(txn);
    if (!CC_LOCKS_READS)
        TRY(commit_lock_writes(txn));
    TRY(commit_validate(txn));
    if (LOGS_DATA)
        TRY(commit_describe_writes(txn, commit));
    PAUSE("commit.prepared");
    gate_enter(txn->roster, txn->seat);
    enum status status = commit_in_gate(txn, commit);
    gate_leave(txn->seat);
    if (UNLIKELY(commit->keeps_pace) && status == STATUS_OK) {
        txn->paced_turnover = txn->thread->turnover;
        txn->must_keep_pace = false;
    }
    return status;
}

/*
 * A write is lost to its own transaction if the row is then moved, and so is an insert over a
 * tombstone that is then collected.
 */
static inline enum status commit_check_own_writes(const struct txn *txn)
{
    if (!MULTI_VERSION || !txn->write_count)
        return STATUS_OK;
    FOR_EACH_ACCESS (access, txn) {
        if ((access->flags & (ACCESS_WRITTEN | ACCESS_FRESH)) == ACCESS_WRITTEN &&
            row_word(access->row) & (access->seen & ROW_PRESENT ? ROW_DEAD : ROW_LOCKED))
            return STATUS_CONFLICT;
    }
    return STATUS_OK;
}

/* For an outcome without writes: it stands if what it was computed from was one state. */
static inline enum status txn_confirm(struct txn *txn)
{
    PAUSE("commit.confirming");
    return MULTI_VERSION ? commit_check_own_writes(txn) : commit_validate(txn);
}

/*
 * A procedure that is not deterministic may meet another at a row. Its contents are then wrong,
 * but the index must hold: so replay locks what it unlinks, and stores to no word that it has not
 * locked.
 */
static inline enum status commit_lock_deletes(struct txn *txn)
{
    FOR_EACH_ACCESS (access, txn) {
        if ((access->flags & (ACCESS_WRITTEN | ACCESS_EXISTS | ACCESS_LOCKED)) != ACCESS_WRITTEN)
            continue;
        access->seen = row_word(access->row);
        if (access->seen & ROW_LOCKED || !row_try_lock(access->row, access->seen))
            return FAIL(txn->failure, STATUS_INVALID, "it deletes a row that another is changing");
        access->flags |= ACCESS_LOCKED;
    }
    return STATUS_OK;
}

/* For a replayed command, which is known to have committed. */
static inline enum status txn_commit_replayed(struct txn *txn, const struct record *record)
{
    if (record->has_checksum && txn->checksums_writes && commit_checksum(txn) != record->checksum)
        return FAIL(txn->failure, STATUS_INVALID,
                    "it now writes other bytes than it did (to accept them, turn write-checksums "
                    "off)");
    if (MULTI_VERSION) {
        TRY(cc_prepare(txn));
        TRY(commit_lock_writes(txn));
    } else {
        TRY(commit_lock_deletes(txn));
    }
    commit_install(txn);
    return STATUS_OK;
}
