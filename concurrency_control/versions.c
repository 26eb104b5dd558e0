#include "concurrency_control/versions.h"

#include "platform/pause.h"

#include <stdlib.h>

#ifdef TAURUS_TESTING
#define CHUNK_BYTES 512 /* so that short tests collect, too */
#else
#define CHUNK_BYTES (60 * KIB)
#endif

bool version_log_grow(struct version_log *log, size_t bytes)
{
    struct version_chunk *chunk = log->spare;
    size_t capacity = max_u64(bytes, CHUNK_BYTES);
    if (chunk && chunk->capacity >= bytes) {
        capacity = chunk->capacity;
        log->spare = NULL;
    } else {
        chunk = malloc(sizeof *chunk + capacity);
        if (!chunk)
            return false;
    }
    *chunk = (struct version_chunk){.capacity = capacity};
    *(log->newest ? &log->newest->newer : &log->oldest) = chunk;
    log->newest = chunk;
    log->grown = true;
    return true;
}

/* The key may have been inserted again since, or collected by another worker. */
static void collect_tombstone(struct table *table, const uint8_t *key, uint64_t horizon,
                              struct store_thread *thread)
{
    struct guard_note absent;
    struct row *row = table_find(table, key, &absent);
    for (unsigned steps = 0; row; wait_a_little(&steps)) {
        uint64_t word = row_word(row);
        if (word & (ROW_PRESENT | ROW_FRESH | ROW_DEAD) || version_time(word) > horizon)
            return;
        if (!(word & ROW_LOCKED) && row_try_lock(row, word)) {
            PAUSE("versions.collecting");
            table_remove(table, row, true, thread);
            return;
        }
    }
}

static void collect_tombstones(const struct version_chunk *chunk, uint64_t horizon,
                               struct store_thread *thread)
{
    for (size_t at = 0; at < chunk->size;) {
        const struct version *version = (const struct version *)(chunk->bytes + at);
        struct table *table = version->deleted_from;
        if (table)
            collect_tombstone(table, version->bytes, horizon, thread);
        at += version_bytes(table ? table->shape.key_size : version->size);
    }
}

void version_log_collect(struct version_log *log, uint64_t horizon, struct store_thread *thread)
{
    log->grown = false;
    while (log->oldest != log->newest && log->oldest->superseded_by <= horizon) {
        struct version_chunk *chunk = log->oldest;
        if (chunk->has_tombstones)
            collect_tombstones(chunk, horizon, thread);
        log->oldest = chunk->newer;
        free(log->spare);
        log->spare = chunk;
    }
}

void version_log_collect_all(struct version_log *log, struct store_thread *thread)
{
    version_log_collect(log, UINT64_MAX, thread);
    if (log->newest) {
        collect_tombstones(log->newest, UINT64_MAX, thread);
        log->newest->size = 0;
    }
}

void version_log_destroy(struct version_log *log)
{
    for (struct version_chunk *chunk = log->oldest, *newer; chunk; chunk = newer) {
        newer = chunk->newer;
        free(chunk);
    }
    free(log->spare);
}
