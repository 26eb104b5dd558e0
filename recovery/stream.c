#include "recovery/stream.h"

#include "platform/pause.h"

#include <stdlib.h>

/* Records that wait for a marker cannot be released, so a log that owes one is read regardless. */
static bool may_read(const struct stream *stream)
{
    return atomic_load_explicit(&stream->queued_bytes, memory_order_relaxed) < stream->budget ||
           atomic_load_explicit(&stream->progress->marker, memory_order_relaxed) <
               atomic_load_explicit(&stream->progress->wanted_marker, memory_order_relaxed);
}

static bool wait_for_room(struct stream *stream)
{
    for (;;) {
        uint32_t prepared = event_prepare(&stream->progress->reader_wanted);
        if (first_failure_is_set(stream->failure))
            return false;
        if (may_read(stream))
            return true;
        event_wait(&stream->progress->reader_wanted, prepared, NO_DEADLINE);
    }
}

static enum status enqueue(struct stream *stream, const struct block_header *block,
                           struct failure *failure)
{
    uint64_t start_lsn = stream->reader.extent->start_lsn;
    uint64_t covered = start_lsn > block->lsn ? start_lsn - block->lsn : 0;
    if (covered >= block->size)
        return STATUS_OK;
    uint64_t size = block->size - covered;
    struct chunk *chunk = malloc(sizeof *chunk + size);
    if (!chunk)
        return fail_memory(failure, "log records");
    *chunk = (struct chunk){
        .at = {.segment = block->segment,
               .offset = block->salted_offset ^ stream->reader.id.salt,
               .lsn = block->lsn + covered},
        .size = size,
    };
    memcpy(chunk->bytes, (const uint8_t *)(block + 1) + covered, size);
    atomic_fetch_add_explicit(&stream->queued_bytes, size, memory_order_relaxed);
    latch_acquire(&stream->latch);
    *(stream->first ? &stream->last->next : &stream->first) = chunk;
    stream->last = chunk;
    latch_release(&stream->latch);
    return STATUS_OK;
}

static enum status read_log(struct stream *stream, struct failure *failure)
{
    while (wait_for_room(stream)) {
        const struct block_header *block;
        TRY(log_reader_next(&stream->reader, &block, failure));
        if (!block)
            break;
        TRY(enqueue(stream, block, failure));
        atomic_store_explicit(&stream->progress->marker, stream->reader.position.marker,
                              memory_order_release);
    }
    return STATUS_OK;
}

static void *run(void *argument)
{
    struct stream *stream = argument;
    struct failure failure;
    enum status status = read_log(stream, &failure);
    bool tolerated = status == STATUS_DAMAGED && stream->damage && !stream->reader.later_format;
    if (status != STATUS_OK)
        first_failure_offer(tolerated ? stream->damage : stream->failure, &failure);
    PAUSE("replay.log_read");
    if (first_failure_is_set(stream->failure))
        return NULL;
    uint64_t unknown = NOT_YET_KNOWN; /* or salvage has cut it already */
    atomic_compare_exchange_strong_explicit(
        &stream->progress->limit, &unknown,
        max_u64(stream->reader.position.lsn, stream->reader.extent->start_lsn),
        memory_order_release, memory_order_relaxed);
    atomic_store_explicit(&stream->ended, true, memory_order_release);
    return NULL;
}

enum status stream_start(struct stream *stream, struct failure *failure)
{
    TRY(thread_start(&stream->thread, "taurus-read", run, stream, failure));
    stream->running = true;
    return STATUS_OK;
}

struct chunk *stream_take(struct stream *stream, bool *ended)
{
    /* Pairs with the store in run, after the last chunk is queued. */
    *ended = atomic_load_explicit(&stream->ended, memory_order_acquire);
    latch_acquire(&stream->latch);
    struct chunk *chunk = stream->first;
    if (chunk)
        stream->first = chunk->next;
    latch_release(&stream->latch);
    return chunk;
}

void stream_release(struct stream *stream, struct chunk *chunk)
{
    uint64_t before =
        atomic_fetch_sub_explicit(&stream->queued_bytes, chunk->size, memory_order_relaxed);
    /* The reader is woken for half a queue at a time, not for each chunk. */
    if (before > stream->budget / 2 && before - chunk->size <= stream->budget / 2)
        event_signal(&stream->progress->reader_wanted);
    free(chunk);
}

void stream_stop(struct stream *stream)
{
    event_signal(&stream->progress->reader_wanted);
    if (stream->running)
        thread_join(stream->thread);
    stream->running = false;
    bool ended;
    for (struct chunk *chunk; (chunk = stream_take(stream, &ended));)
        free(chunk);
}
