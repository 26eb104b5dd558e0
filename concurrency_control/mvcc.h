/*
 * Serializable multi-version concurrency control, after Hekaton's optimistic scheme. A row's word
 * has the commit timestamp of its newest version; versions.h keeps the older ones.
 *
 * A transaction reads as of the time it began. If it writes nothing, that is its place in the
 * serial order, and it needs no validation. Otherwise it takes a commit timestamp and checks that
 * all it read is still the newest. Readers wait for a version that is being committed. A delete
 * leaves a tombstone. Command replay reads as of just before the record's timestamp.
 *
 * A row has one slot, its newest version's, which covers those of the older ones.
 */
#pragma once

#include "concurrency_control/optimistic.h"

#define CC_LINK_BYTES sizeof(struct version *)

/* A worker logs a watermark each time the clock has gone this far for each worker. */
#ifdef TAURUS_TESTING
#define WATERMARK_TICKS 4
#else
#define WATERMARK_TICKS 1024
#endif

static inline void cc_enter(struct txn *txn)
{
    /* Pairs with roster_horizon. Every read time that follows is at least this one. */
    if (!txn_is_replaying(txn))
        atomic_store_explicit(&txn->seat->inverted_oldest, ~roster_now(txn->roster),
                              memory_order_seq_cst);
}

static inline void cc_leave(struct txn *txn)
{
    if (!txn_is_replaying(txn))
        atomic_store_explicit(&txn->seat->inverted_oldest, 0, memory_order_release);
    if (txn->versions.grown)
        version_log_collect(
            &txn->versions,
            txn_is_replaying(txn) ? txn->replay_horizon : roster_horizon(txn->roster), txn->thread);
}

static inline void cc_begin(struct txn *txn)
{
    txn->read_time = txn_is_replaying(txn) ? txn->commit_time - 1 : roster_now(txn->roster);
}

/*
 * Copies [from, to) of the version that was the newest at the read time, and gives its word.
 * *newest is the row's word.
 */
static inline enum status mvcc_read(struct txn *txn, struct access *access, uint32_t from,
                                    uint32_t to, uint8_t *row, uint64_t *newest, uint64_t *word)
{
    const struct version *version;
    do {
        *newest = optimistic_word(access->row);
        if (*newest & ROW_LOCKED)
            return STATUS_CONFLICT;
        if (row)
            copy_racy(row + from, row_payload(access->table, access->row) + from, to - from);
        version =
            atomic_load_explicit(version_link(access->table, access->row), memory_order_relaxed);
    } while (UNLIKELY(!optimistic_still(access->row, *newest)));

    for (*word = *newest; UNLIKELY(version_time(*word) > txn->read_time);
         version = version->older) {
        *word = version ? version->word : 0;
        if (!version)
            break;
        uint64_t first = max_u64(from, version->offset);
        uint64_t last = min_u64(to, version->offset + version->size);
        if (row && first < last)
            memcpy(row + first, version->bytes + (first - version->offset), last - first);
    }
    return STATUS_OK;
}

ALWAYS_INLINE enum status cc_open(struct txn *txn, struct access *access, bool write)
{
    uint64_t word;
    /* In replay, an insert that is still under way has a later timestamp than any reader of it. */
    if (txn_is_replaying(txn) && UNLIKELY(row_word(access->row) & ROW_FRESH)) {
        access->flags = ACCESS_STALE;
        return STATUS_OK;
    }
    TRY(mvcc_read(txn, access, 0, 0, NULL, &access->seen, &word));
    access->flags =
        (word & ROW_PRESENT ? ACCESS_EXISTS : 0) | (word != access->seen ? ACCESS_STALE : 0);
    txn_observe(txn, access->slot, false);
    return STATUS_OK;
}

static inline enum status cc_intend_write(struct txn *txn, struct access *access)
{
    return STATUS_OK;
}

static inline enum status cc_copy(struct txn *txn, struct access *access, uint32_t from,
                                  uint32_t to, uint8_t *row)
{
    uint64_t newest, word;
    return mvcc_read(txn, access, from, to, row, &newest, &word);
}

/* A version keeps what an update overwrites, or a tombstone's key. */
static inline size_t mvcc_kept_bytes(const struct access *access)
{
    return access->flags & ACCESS_EXISTS ? access->dirty_to - access->dirty_from
                                         : access->table->shape.key_size;
}

/* Replay may collect the versions that were superseded by the watermarks that it has passed. */
static inline enum status mvcc_log_watermark(struct txn *txn)
{
    uint64_t seats = atomic_load_explicit(&txn->roster->count, memory_order_relaxed);
    if (LIKELY(txn->read_time - txn->watermark_time < WATERMARK_TICKS * seats))
        return STATUS_OK;
    txn->watermark_time = txn->read_time;
    struct record_head head = {.flags = RECORD_WATERMARK, .sequence = roster_horizon(txn->roster)};
    struct log_writer *writer = scheme_writer(&txn->scheme);
    return writer ? log_append(writer, &head, txn->failure) : STATUS_OK;
}

static inline enum status cc_prepare(struct txn *txn)
{
    size_t bytes = 0;
    FOR_EACH_ACCESS (access, txn) {
        if (access->flags & ACCESS_STALE) {
            if (!txn_is_replaying(txn))
                return STATUS_CONFLICT;
            if (access->flags & ACCESS_WRITTEN)
                return FAIL(txn->failure, STATUS_INVALID, "it writes a row that it did not before");
        }
        if (access->flags & ACCESS_WRITTEN)
            bytes += version_bytes(mvcc_kept_bytes(access));
    }
    if (!version_log_reserve(&txn->versions, bytes))
        return fail_memory(txn->failure, "row versions");
    return LOGS_COMMANDS && !txn_is_replaying(txn) ? mvcc_log_watermark(txn) : STATUS_OK;
}

static inline void cc_take_timestamp(struct txn *txn)
{
    txn->commit_time = atomic_fetch_add_explicit(&txn->roster->clock, 1, memory_order_seq_cst) + 1;
}

static inline uint64_t cc_supersede(struct txn *txn, struct access *access)
{
    bool exists = access->flags & ACCESS_EXISTS;
    if (exists && access->flags & ACCESS_FRESH)
        return txn->commit_time << ROW_FLAG_BITS;

    struct table *table = access->table;
    size_t size = mvcc_kept_bytes(access);
    struct version *version = version_log_add(&txn->versions, size, txn->commit_time);
    *version = (struct version){
        .older = atomic_load_explicit(version_link(table, access->row), memory_order_relaxed),
        .word = access->seen,
        .offset = access->dirty_from,
        .size = exists ? (uint32_t)size : 0,
        .deleted_from = exists ? NULL : table,
    };
    memcpy(version->bytes,
           exists ? row_payload(table, access->row) + access->dirty_from : access->row->key, size);
    txn->versions.newest->has_tombstones |= !exists;
    /* Publishing the row's word orders this for readers. */
    atomic_store_explicit(version_link(table, access->row), version, memory_order_relaxed);
    return txn->commit_time << ROW_FLAG_BITS;
}
