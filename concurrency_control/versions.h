/*
 * Older versions of rows. The newest version is the row itself, and each older one holds the bytes
 * that its successor changed. A worker appends them to a log of its own, and frees that from the
 * old end once no transaction can read so far back. Links are never cleared: a reader follows one
 * only from a version that is newer than its read time, and what that superseded is still there.
 */
#pragma once

#include "storage/store.h"

struct version {
    const struct version *older; /* NULL: before this, the row did not exist */
    uint64_t word;               /* the row's, while this was its newest version */
    uint32_t offset, size;
    struct table *deleted_from; /* if a tombstone superseded it; then `bytes` has the key */
    uint8_t bytes[];
};

struct version_chunk {
    struct version_chunk *newer;
    uint64_t superseded_by; /* the latest such time of its versions */
    size_t size, capacity;
    bool has_tombstones;
    alignas(8) uint8_t bytes[];
};

/* Zeroed, it is empty. */
struct version_log {
    struct version_chunk *oldest, *newest, *spare;
    bool grown; /* since the last collection */
};

static inline uint64_t version_time(uint64_t word)
{
    return word >> ROW_FLAG_BITS;
}

static inline _Atomic(const struct version *) *version_link(const struct table *table,
                                                            struct row *row)
{
    return (_Atomic(const struct version *) *)(row_slot(table, row) - 1);
}

static inline size_t version_bytes(size_t size)
{
    return round_up(sizeof(struct version) + size, 8);
}

bool version_log_grow(struct version_log *log, size_t bytes);

/* Makes sure that versions of so many bytes can be added. Returns false when memory is short. */
static inline bool version_log_reserve(struct version_log *log, size_t bytes)
{
    return LIKELY(log->newest && log->newest->size + bytes <= log->newest->capacity) ||
           version_log_grow(log, bytes);
}

/* Room for a version with `size` bytes that is superseded at `time`. */
static inline struct version *version_log_add(struct version_log *log, size_t size, uint64_t time)
{
    struct version_chunk *chunk = log->newest;
    struct version *version = (struct version *)(chunk->bytes + chunk->size);
    chunk->size += version_bytes(size);
    chunk->superseded_by = max_u64(chunk->superseded_by, time);
    return version;
}

/*
 * Frees the versions superseded by `horizon`, and unlinks their tombstones. The caller is in a
 * critical section of the store, and holds no lock.
 */
void version_log_collect(struct version_log *log, uint64_t horizon, struct store_thread *thread);

/* The same for all of them, when no transaction is running. */
void version_log_collect_all(struct version_log *log, struct store_thread *thread);

void version_log_destroy(struct version_log *log);
