/* MVCC's state, and how a first run and a replay both read and replace the versions of a row. */
#pragma once

#include "concurrency_control/mvcc/timestamps.h"
#include "concurrency_control/optimistic.h"
#include "concurrency_control/upkeep.h"
#include "concurrency_control/versions.h"

#define CC_LINK_BYTES sizeof(struct version *)

struct cc_shared {
    _Atomic uint32_t watermark_calls; /* each asks every worker to log a watermark */
    alignas(CACHE_LINE) struct stranded_versions stranded;
    alignas(CACHE_LINE) struct timestamps timestamps;
};

struct cc_txn {
    struct cc_shared *shared;
    uint64_t read_time, commit_time;
    struct version_log versions;

    /* In a worker. */
    struct oldest_read *oldest;
    bool is_sliding;             /* its read time; see mvcc.h */
    uint64_t watermark_turnover; /* when it last logged one */
    uint32_t unmarked_commits;   /* since then */
    uint32_t watermark_calls;    /* that it has answered */

    uint64_t highest_replayed;
};

static inline void mvcc_attach(struct txn *txn, struct cc_shared *shared)
{
    txn->cc->shared = shared;
    version_log_init(&txn->cc->versions, &shared->stranded, txn->thread);
}

static inline void cc_detach(struct txn *txn)
{
    version_log_drop_spare(&txn->cc->versions);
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
        *newest = word_before_reading(access->row);
        if (*newest & ROW_LOCKED) /* mutant: published-version */
            return STATUS_CONFLICT;
        if (row)
            copy_racy(row + from, row_payload(access->table, access->row) + from, to - from);
        version =
            atomic_load_explicit(version_link(access->table, access->row), memory_order_relaxed);
    } while (UNLIKELY(word_after_reading(access->row) != *newest));

    for (*word = *newest; UNLIKELY(version_time(*word) > txn->cc->read_time);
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

ALWAYS_INLINE enum status mvcc_open(struct txn *txn, struct access *access)
{
    uint64_t word;
    TRY(mvcc_read(txn, access, 0, 0, NULL, &access->seen, &word));
    access->flags =
        (word & ROW_PRESENT ? ACCESS_EXISTS : 0) | (word != access->seen ? ACCESS_STALE : 0);
    return STATUS_OK;
}

static inline enum status cc_copy(struct txn *txn, struct access *access, uint32_t from,
                                  uint32_t to, uint8_t *row)
{
    uint64_t newest, word;
    return mvcc_read(txn, access, from, to, row, &newest, &word);
}

/*
 * A write is lost to its own transaction if the row is then moved, and so is an insert over a
 * tombstone that is then collected.
 */
static inline enum status mvcc_check_own_writes(const struct txn *txn)
{
    if (!txn->write_count)
        return STATUS_OK;
    FOR_EACH_ACCESS (access, txn) {
        if ((access->flags & (ACCESS_WRITTEN | ACCESS_FRESH)) == ACCESS_WRITTEN &&
            row_word(access->row) & (access->seen & ROW_PRESENT ? ROW_DEAD : ROW_LOCKED))
            return STATUS_CONFLICT;
    }
    return STATUS_OK;
}

NEVER_INLINE size_t mvcc_note_bytes(const struct access *access)
{
    struct row_write write = access_write(access);
    size_t bytes = upkeep_of(access)->existed ? install_blob_note_bytes(&write) : 0;
    for (const struct entry_claim *claim = upkeep_of(access)->claims; claim; claim = claim->next)
        bytes += claim->is_new ? 0 : version_bytes(claim->entry.size);
    return bytes;
}

/* Makes room for the versions to come. STATUS_CONFLICT if an access has all the flags of `stale`. */
ALWAYS_INLINE enum status mvcc_reserve_versions(struct txn *txn, uint32_t stale)
{
    size_t bytes = 0;
    bool deletes = false;
    FOR_EACH_ACCESS (access, txn) {
        if ((access->flags & stale) == stale)
            return STATUS_CONFLICT;
        if (!(access->flags & ACCESS_WRITTEN))
            continue;
        struct row_write write = access_write(access);
        if (install_leaves_version(&write, access->flags & ACCESS_FRESH)) {
            bytes += install_version_bytes(&write);
            bytes += access->table->needs_upkeep ? mvcc_note_bytes(access) : 0;
            if (write.kind == WRITE_DELETE)
                deletes = true;
        }
    }
    /* Or a full database could never be emptied. */
    enum need need = deletes && txn->may_overdraw ? NEED_OVERDRAFT : NEED_UPKEEP;
    if (bytes && !version_log_reserve(&txn->cc->versions, bytes, need))
        return store_fail_memory(txn->thread->store, "the old versions of a transaction's rows",
                                 txn->failure);
    return STATUS_OK;
}

static inline struct history cc_history(struct txn *txn)
{
    return (struct history){&txn->cc->versions, txn->cc->commit_time};
}

/* A deleted row stays in its index, as a tombstone. */
static inline void cc_publish(struct txn *txn, struct access *access)
{
    test_assert(version_time(access->seen) < txn->cc->commit_time || txn->replaying);
    row_publish(access->row, txn->cc->commit_time << ROW_FLAG_BITS |
                                 (access->flags & ACCESS_EXISTS ? ROW_PRESENT : 0));
}
