/*
 * Serializable multi-version concurrency control, after Hekaton's optimistic scheme. A row's word
 * has the commit timestamp of its newest version; versions.h keeps the older ones.
 *
 * A transaction reads as of the time it began. If it writes nothing, that is its place in the
 * serial order, and it needs no validation. Otherwise it takes a commit timestamp and checks that
 * all it read is still the newest. A reader waits briefly for a version that is being committed, and otherwise has a conflict. A delete
 * leaves a tombstone. Command replay reads as of just before the record's timestamp.
 *
 * A row has one slot, its newest version's, which covers those of the older ones.
 */
#pragma once

#include "concurrency_control/mvcc/replay.h"
#include "concurrency_control/mvcc/rows.h"

/* A worker logs a watermark each time the clock has gone this far for each worker. */
#ifdef TAURUS_TESTING
#define WATERMARK_TICKS 4
#else
#define WATERMARK_TICKS 1024
#endif

/* And keeps pace each time it has gone this far. */
#define PACE_TICKS 4096

static inline void cc_attach(struct txn *txn, struct cc_shared *shared, uint32_t worker)
{
    mvcc_attach(txn, shared);
    txn->cc->oldest = timestamps_join(&shared->timestamps, worker);
    txn->cc->watermark_turnover = txn->thread->turnover;
}

static inline uint64_t mvcc_now(const struct txn *txn)
{
    return timestamps_now(&txn->cc->shared->timestamps);
}

static inline uint64_t mvcc_horizon(const struct txn *txn)
{
    return timestamps_horizon(&txn->cc->shared->timestamps);
}

static inline void cc_enter(struct txn *txn)
{
    /* Pairs with timestamps_horizon. Every read time that follows is at least this one. */
    atomic_store_explicit(&txn->cc->oldest->inverted, ~mvcc_now(txn), memory_order_seq_cst);
}

/* The reader that held them up may have left without seeing them, so it looks once more. */
static inline void mvcc_strand_versions(struct txn *txn)
{
    version_log_strand(&txn->cc->versions);
    version_log_collect(&txn->cc->versions, mvcc_horizon(txn));
}

static inline void cc_leave(struct txn *txn)
{
    /* Pairs with version_log_strand: its next horizon misses this worker, or is seen here. */
    uint64_t oldest =
        ~atomic_exchange_explicit(&txn->cc->oldest->inverted, 0, memory_order_seq_cst);
    bool held_up = oldest < stranded_versions_time(&txn->cc->shared->stranded);
    if (!held_up && !version_log_is_due(&txn->cc->versions))
        return;
    version_log_collect(&txn->cc->versions, mvcc_horizon(txn));
    if (version_log_is_long(&txn->cc->versions))
        mvcc_strand_versions(txn);
}

static inline void cc_release_spare(struct txn *txn)
{
    version_log_collect(&txn->cc->versions, mvcc_horizon(txn));
    mvcc_strand_versions(txn);
    version_log_drop_spare(&txn->cc->versions);
}

static inline uint64_t cc_pinned_bytes(struct txn *txn)
{
    return stranded_versions_bytes(&txn->cc->shared->stranded);
}

static inline void cc_begin(struct txn *txn)
{
    txn->cc->read_time = mvcc_now(txn);
    test_assert(~atomic_load_explicit(&txn->cc->oldest->inverted, memory_order_relaxed) <=
                txn->cc->read_time);
}

static inline void cc_end(struct txn *txn)
{
}

ALWAYS_INLINE enum status cc_open(struct txn *txn, struct access *access, bool write)
{
    TRY(mvcc_open(txn, access));
    txn_observe(txn, access->slot, false);
    return STATUS_OK;
}

/*
 * Replay may collect the versions that were superseded by the watermarks that it has passed in every
 * log. So a worker whose few transactions make many versions calls on all workers for one.
 */
static inline enum status mvcc_log_watermark(struct txn *txn)
{
    struct cc_txn *cc = txn->cc;
    if (UNLIKELY(txn->thread->turnover - cc->watermark_turnover >= PACE_BYTES))
        atomic_fetch_add_explicit(&cc->shared->watermark_calls, 1, memory_order_relaxed);
    uint32_t calls = atomic_load_explicit(&cc->shared->watermark_calls, memory_order_relaxed);
    uint64_t workers = atomic_load_explicit(&cc->shared->timestamps.workers, memory_order_relaxed);
    if (LIKELY(cc->read_time - cc->watermark_time < WATERMARK_TICKS * workers &&
               calls == cc->watermark_calls))
        return STATUS_OK;
    /* A worker that trickles beside busy ones must not replay far ahead, and pin all in between. */
    txn->must_keep_pace |=
        calls != cc->watermark_calls ||
        cc->watermark_time / (PACE_TICKS * workers) != cc->read_time / (PACE_TICKS * workers);
    cc->watermark_time = cc->read_time;
    cc->watermark_turnover = txn->thread->turnover;
    cc->watermark_calls = calls;
    struct record_head head = {.flags = RECORD_WATERMARK, .sequence = mvcc_horizon(txn)};
    struct log_writer *writer = scheme_writer(&txn->scheme);
    return writer ? log_append(writer, &head, txn->failure) : STATUS_OK;
}

static inline enum status cc_lock(struct txn *txn)
{
    TRY(mvcc_reserve_versions(txn, ACCESS_STALE));
    if (LOGS_COMMANDS)
        TRY(mvcc_log_watermark(txn));
    return optimistic_lock_rows(txn);
}

static inline uint64_t cc_timestamp(struct txn *txn)
{
    _Atomic uint64_t *clock = &txn->cc->shared->timestamps.clock;
    return txn->cc->commit_time = atomic_fetch_add_explicit(clock, 1, memory_order_seq_cst) + 1;
}

/* What it read is a snapshot, which needs no validation. */
static inline enum status cc_confirm(const struct txn *txn)
{
    return mvcc_check_own_writes(txn);
}
