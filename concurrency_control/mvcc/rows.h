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
        if (*newest & ROW_LOCKED)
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
    size_t bytes = 0;
    FOR_EACH_REPLACED_BLOB(offset, access)
    bytes += version_bytes(sizeof(struct slice));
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
        if (access->flags & ACCESS_WRITTEN && !mvcc_is_first_version(access)) {
            bytes += version_bytes(mvcc_kept_bytes(access));
            bytes += access->table->needs_upkeep ? mvcc_note_bytes(access) : 0;
            deletes |= !(access->flags & ACCESS_EXISTS);
        }
    }
    /* Or a full database could never be emptied. */
    enum need need = deletes && txn->may_overdraw ? NEED_OVERDRAFT : NEED_UPKEEP;
    if (bytes && !version_log_reserve(&txn->cc->versions, bytes, need))
        return store_fail_memory(txn->thread->store, "the old versions of a transaction's rows",
                                 txn->failure);
    return STATUS_OK;
}

static inline void cc_supersede(struct txn *txn, struct access *access)
{
    bool exists = access->flags & ACCESS_EXISTS;
    if (mvcc_is_first_version(access))
        return;

    struct table *table = access->table;
    struct version_log *log = &txn->cc->versions;
    struct version *version =
        exists ? version_log_add(log, mvcc_kept_bytes(access), txn->cc->commit_time, 0)
               : version_log_add_tombstone(log, txn->cc->commit_time, table, access->row);
    version->older = atomic_load_explicit(version_link(table, access->row), memory_order_relaxed);
    version->word = access->seen;
    version->offset = access->dirty_from;
    memcpy(version->bytes, row_payload(table, access->row) + access->dirty_from, version->size);
    /* Publishing the row's word orders this for readers. */
    atomic_store_explicit(version_link(table, access->row), version, memory_order_relaxed);
}

static inline void cc_retire_blob(struct txn *txn, struct slice blob)
{
    version_log_add_blob(&txn->cc->versions, txn->cc->commit_time, blob);
}

static inline bool cc_retire_entry(struct txn *txn, struct table *index, struct slice entry)
{
    version_log_add_entry(&txn->cc->versions, txn->cc->commit_time, index, entry);
    return false;
}

/* A deleted row stays in its index, as a tombstone. */
static inline void cc_publish(struct txn *txn, struct access *access)
{
    test_assert(version_time(access->seen) < txn->cc->commit_time || txn->replaying);
    row_publish(access->row, txn->cc->commit_time << ROW_FLAG_BITS |
                                 (access->flags & ACCESS_EXISTS ? ROW_PRESENT : 0));
}
