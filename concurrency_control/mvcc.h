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

/* And keeps pace each time it has gone this far. */
#define PACE_TICKS 4096

static inline void cc_enter(struct txn *txn)
{
    /* Pairs with roster_horizon. Every read time that follows is at least this one. */
    if (!txn_is_replaying(txn))
        atomic_store_explicit(&txn->seat->inverted_oldest, ~roster_now(txn->roster),
                              memory_order_seq_cst);
}

/* The reader that held them up may have left without seeing them, so it looks once more. */
static inline void mvcc_strand_versions(struct txn *txn)
{
    version_log_strand(&txn->versions);
    version_log_collect(&txn->versions, roster_horizon(txn->roster));
}

static inline void cc_leave(struct txn *txn)
{
    if (txn_is_replaying(txn))
        return;
    /* Pairs with version_log_strand: its next horizon misses this worker, or is seen here. */
    uint64_t oldest =
        ~atomic_exchange_explicit(&txn->seat->inverted_oldest, 0, memory_order_seq_cst);
    bool held_up = oldest < stranded_versions_time(&txn->roster->versions);
    if (!held_up && !version_log_is_due(&txn->versions))
        return;
    version_log_collect(&txn->versions, roster_horizon(txn->roster));
    if (version_log_is_long(&txn->versions))
        mvcc_strand_versions(txn);
}

static inline void cc_release_spare(struct txn *txn)
{
    version_log_collect(&txn->versions, roster_horizon(txn->roster));
    mvcc_strand_versions(txn);
    version_log_drop_spare(&txn->versions);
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

static inline bool mvcc_is_first_version(const struct access *access)
{
    return access->flags & ACCESS_EXISTS && access->flags & ACCESS_FRESH;
}

/* A version keeps what an update overwrites, or a tombstone's key. */
static inline size_t mvcc_kept_bytes(const struct access *access)
{
    return access->flags & ACCESS_EXISTS ? access->dirty_to - access->dirty_from
                                         : access->table->shape.key_size;
}

/*
 * Replay may collect the versions that were superseded by the watermarks that it has passed in every
 * log. So a worker whose few transactions make many versions calls on all workers for one.
 */
static inline enum status mvcc_log_watermark(struct txn *txn)
{
    struct roster *roster = txn->roster;
    if (UNLIKELY(txn->thread->turnover - txn->watermark_turnover >= PACE_BYTES))
        atomic_fetch_add_explicit(&roster->watermark_calls, 1, memory_order_relaxed);
    uint32_t calls = atomic_load_explicit(&roster->watermark_calls, memory_order_relaxed);
    uint64_t seats = atomic_load_explicit(&roster->count, memory_order_relaxed);
    if (LIKELY(txn->read_time - txn->watermark_time < WATERMARK_TICKS * seats &&
               calls == txn->watermark_calls))
        return STATUS_OK;
    /* A worker that trickles beside busy ones must not replay far ahead, and pin all in between. */
    txn->must_keep_pace |=
        calls != txn->watermark_calls ||
        txn->watermark_time / (PACE_TICKS * seats) != txn->read_time / (PACE_TICKS * seats);
    txn->watermark_time = txn->read_time;
    txn->watermark_turnover = txn->thread->turnover;
    txn->watermark_calls = calls;
    struct record_head head = {.flags = RECORD_WATERMARK, .sequence = roster_horizon(txn->roster)};
    struct log_writer *writer = scheme_writer(&txn->scheme);
    return writer ? log_append(writer, &head, txn->failure) : STATUS_OK;
}

static inline enum status cc_prepare(struct txn *txn)
{
    size_t bytes = 0;
    bool deletes = false;
    FOR_EACH_ACCESS (access, txn) {
        if (access->flags & ACCESS_STALE) {
            if (!txn_is_replaying(txn))
                return STATUS_CONFLICT;
            if (access->flags & ACCESS_WRITTEN)
                return FAIL(txn->failure, STATUS_INVALID, "it writes a row that it did not before");
        }
        if (access->flags & ACCESS_WRITTEN && !mvcc_is_first_version(access)) {
            bytes += version_bytes(mvcc_kept_bytes(access));
            deletes |= !(access->flags & ACCESS_EXISTS);
        }
    }
    /* Or a full database could never be emptied. */
    enum need need = deletes && txn->may_overdraw ? NEED_OVERDRAFT : NEED_UPKEEP;
    if (bytes && !version_log_reserve(&txn->versions, bytes, need))
        return store_fail_memory(txn->thread->store, "the old versions of a transaction's rows",
                                 txn->failure);
    return LOGS_COMMANDS && !txn_is_replaying(txn) ? mvcc_log_watermark(txn) : STATUS_OK;
}

static inline void cc_take_timestamp(struct txn *txn)
{
    txn->commit_time = atomic_fetch_add_explicit(&txn->roster->clock, 1, memory_order_seq_cst) + 1;
}

static inline uint64_t cc_supersede(struct txn *txn, struct access *access)
{
    bool exists = access->flags & ACCESS_EXISTS;
    if (mvcc_is_first_version(access))
        return txn->commit_time << ROW_FLAG_BITS;

    struct table *table = access->table;
    size_t size = mvcc_kept_bytes(access);
    struct version *version =
        version_log_add(&txn->versions, size, txn->commit_time, exists ? NULL : table);
    version->older = atomic_load_explicit(version_link(table, access->row), memory_order_relaxed);
    version->word = access->seen;
    version->offset = access->dirty_from;
    version->size = exists ? (uint32_t)size : 0;
    memcpy(version->bytes,
           exists ? row_payload(table, access->row) + access->dirty_from : access->row->key, size);
    /* Publishing the row's word orders this for readers. */
    atomic_store_explicit(version_link(table, access->row), version, memory_order_relaxed);
    return txn->commit_time << ROW_FLAG_BITS;
}
