#include "recovery/stream.h"

#include "platform/clock.h"
#include "platform/pause.h"
#include "recovery/forerun.h"

#include <stdlib.h>

/* A chunk ends at either of these. The C library reuses blocks of that size without a system call. */
#define CHUNK_BYTES (100 * KIB)
#define CHUNK_RECORDS 4096

/* Records that wait for a marker cannot be released, so a log that owes one is read regardless. */
static bool may_read(const struct stream *stream)
{
    return atomic_load_explicit(&stream->held_bytes, memory_order_relaxed) < stream->budget ||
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

void stream_wake(struct stream *stream)
{
    event_signal(&stream->progress->reader_wanted);
}

void stream_fail_malformed(struct stream *stream, struct position at)
{
    struct failure failure;
    log_reader_damage(&stream->reader, at, "has a malformed record in the block", "its checksum",
                      &failure);
    first_failure_offer(stream->failure, &failure);
}

/* Takes in a record that is no transaction. Returns false if it is malformed. */
static bool take_in(struct stream *stream, struct decoder decoder, uint64_t lsn)
{
    struct record record = {.lsn = lsn};
    if (!record_take(&decoder, stream->shape.lanes, &record) ||
        !context_allows(&stream->context, &record))
        return false;
    if (record_type(&record) == RECORD_WATERMARK)
        stream->watermark = max_u64(stream->watermark, record.sequence);
    if (record_type(&record) != RECORD_SCHEME)
        return true;
    if (stream->order->read_own_record)
        stream->order->read_own_record(&stream->context, stream->shape, &record);
    return stream->order->read_own_record;
}

/*
 * Moves the decoder over one chunk, which starts at that LSN. Returns false if it is malformed. Ahead of
 * the reader it changes nothing in the stream, and returns false at a record that would.
 */
static bool find_chunk(struct stream *stream, struct decoder *decoder, uint64_t lsn, bool is_ahead,
                       uint32_t *starts, uint32_t *count)
{
    const uint8_t *first = decoder->at,
                  *enough = first + min_u64(CHUNK_BYTES, decoder_left(decoder));
    uint32_t found = 0;
    while (decoder->at < enough && found < CHUNK_RECORDS) {
        struct decoder rest = *decoder;
        enum record_type type = record_pass(&rest);
        if (UNLIKELY(rest.bad))
            return false;
        if (LIKELY(record_is_transaction(type)))
            starts[found++] = (uint32_t)(decoder->at - first);
        else if (found && type != RECORD_NOOP)
            break;
        else if ((is_ahead && type != RECORD_NOOP) ||
                 !take_in(stream, *decoder, lsn + (uint64_t)(rest.at - first)))
            return false;
        *decoder = rest;
    }
    *count = found;
    return true;
}

static uint64_t chunk_bytes(uint32_t count, uint64_t size)
{
    return sizeof(struct chunk) + count * sizeof(uint32_t) + size;
}

static struct position block_position(const struct stream *stream, const struct block_header *block)
{
    return (struct position){.segment = block->segment,
                             .offset = block->salted_offset ^ stream->reader.id.salt};
}

/* STATUS_DAMAGED, with no message, if find_chunk fails. */
static enum status cut_chunk(struct stream *stream, struct decoder *decoder,
                             const struct block_header *block, bool is_ahead, struct list *chunks,
                             struct failure *failure)
{
    const uint8_t *bytes = decoder->at;
    struct position at = block_position(stream, block);
    at.lsn = block->lsn + block->size - decoder_left(decoder);
    uint32_t starts[CHUNK_RECORDS], count;
    if (!find_chunk(stream, decoder, at.lsn, is_ahead, starts, &count))
        return STATUS_DAMAGED;
    uint64_t size = (uint64_t)(decoder->at - bytes);
    struct chunk *chunk = malloc(chunk_bytes(count, size));
    if (!chunk)
        return fail_memory(failure, "log records");
    *chunk = (struct chunk){.at = at, .size = size, .count = count};
    chunk->bytes = mempcpy(chunk->starts, starts, count * sizeof *starts);
    memcpy(chunk->bytes, bytes, size);
    list_append(chunks, &chunk->link);
    return STATUS_OK;
}

static bool cut_block_ahead(void *context, const struct block_header *block, struct list *chunks)
{
    static_assert(offsetof(struct chunk, link) == 0, "a forerun frees chunks by their links");
    struct stream *stream = context;
    struct failure dropped;
    bool is_cut = block->lsn >= stream->reader.extent->start_lsn;
    for (struct decoder decoder = decoder_over(block + 1, block->size);
         is_cut && decoder_left(&decoder);)
        is_cut = cut_chunk(stream, &decoder, block, true, chunks, &dropped) == STATUS_OK;
    return is_cut;
}

/* Moves the first of these chunks to the queue. */
static void enqueue(struct stream *stream, struct list *chunks)
{
    struct chunk *chunk = ITEM_OF(chunks->first, struct chunk, link);
    list_remove(chunks, &chunk->link);
    chunk->watermark = stream->watermark;
    chunk->context = stream->context;
    atomic_fetch_add_explicit(&stream->held_bytes, chunk_bytes(chunk->count, chunk->size),
                              memory_order_relaxed);
    latch_acquire(&stream->latch);
    list_append(&stream->queue, &chunk->link);
    atomic_fetch_add_explicit(&stream->queued, 1, memory_order_relaxed);
    latch_release(&stream->latch);
}

static enum status enqueue_block(struct stream *stream, const struct block_header *block,
                                 struct failure *failure)
{
    uint64_t start_lsn = stream->reader.extent->start_lsn;
    struct decoder decoder = decoder_over(block + 1, block->size);
    if (start_lsn > block->lsn)
        decoder_take(&decoder, min_u64(start_lsn - block->lsn, block->size));
    while (decoder_left(&decoder) && wait_for_room(stream)) {
        struct list one = {0};
        enum status status = cut_chunk(stream, &decoder, block, false, &one, failure);
        if (status == STATUS_DAMAGED) {
            stream_fail_malformed(stream, block_position(stream, block));
            return first_failure_get(stream->failure, failure);
        }
        TRY(status);
        enqueue(stream, &one);
    }
    return STATUS_OK;
}

/* `forerun` may be NULL. */
static enum status read_log(struct stream *stream, struct forerun *forerun, struct failure *failure)
{
    while (!first_failure_is_set(stream->failure)) {
        const struct block_header *block;
        struct list *chunks = NULL;
        TRY(forerun ? forerun_next(forerun, &block, &chunks, failure)
                    : log_reader_next(&stream->reader, &block, failure));
        if (!block)
            break;
        if (!chunks)
            TRY(enqueue_block(stream, block, failure));
        while (chunks && chunks->first && wait_for_room(stream))
            enqueue(stream, chunks);
        atomic_store_explicit(&stream->progress->marker, stream->reader.position.marker,
                              memory_order_release);
    }
    return STATUS_OK;
}

void stream_read(struct stream *stream)
{
    struct failure failure;
    uint64_t cpu_before_ns = clock_thread_cpu_ns();
    /* Without the memory for a forerun, the reader works alone. */
    struct forerun *forerun =
        stream->threads > 1 ? forerun_new(&stream->reader, stream->threads, cut_block_ahead, stream)
                            : NULL;
    enum status status = read_log(stream, forerun, &failure);
    if (forerun)
        forerun_free(forerun);
    stream->cpu_ns = clock_thread_cpu_ns() - cpu_before_ns;
    bool tolerated = status == STATUS_DAMAGED && stream->damage && !stream->reader.later_format;
    if (status != STATUS_OK)
        first_failure_offer(tolerated ? stream->damage : stream->failure, &failure);
    PAUSE("replay.log_read");
    if (first_failure_is_set(stream->failure))
        return;
    uint64_t unknown = NOT_YET_KNOWN; /* or salvage has cut it already */
    atomic_compare_exchange_strong_explicit(
        &stream->progress->limit, &unknown,
        max_u64(stream->reader.position.lsn, stream->reader.extent->start_lsn),
        memory_order_release, memory_order_relaxed);
    atomic_store_explicit(&stream->ended, true, memory_order_release);
    block_reader_close(&stream->reader.blocks); /* now, while the others replay */
}

struct chunk *stream_take(struct stream *stream, bool *ended)
{
    /* Pairs with the store in stream_read, after the last chunk is queued. */
    *ended = atomic_load_explicit(&stream->ended, memory_order_acquire);
    latch_acquire(&stream->latch);
    struct chunk *chunk = ITEM_OF(stream->queue.first, struct chunk, link);
    if (chunk) {
        list_remove(&stream->queue, &chunk->link);
        atomic_fetch_sub_explicit(&stream->queued, 1, memory_order_relaxed);
    }
    latch_release(&stream->latch);
    return chunk;
}

void stream_release(struct stream *stream, struct chunk *chunk)
{
    uint64_t bytes = chunk_bytes(chunk->count, chunk->size);
    uint64_t before = atomic_fetch_sub_explicit(&stream->held_bytes, bytes, memory_order_relaxed);
    /* The reader is woken for half a queue at a time, not for each chunk. */
    if (before > stream->budget / 2 && before - bytes <= stream->budget / 2)
        stream_wake(stream);
    free(chunk);
}

void stream_destroy(struct stream *stream)
{
    bool ended;
    for (struct chunk *chunk; (chunk = stream_take(stream, &ended));)
        free(chunk);
    free(stream->progress->skipped.lsns);
    log_reader_destroy(&stream->reader);
}
