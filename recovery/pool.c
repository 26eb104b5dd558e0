#include "recovery/pool.h"

#include <stdlib.h>

/* A run of large records is cut short, so that other threads get a share of them. */
#define RUN_BYTES (128 * KIB)

static struct run *run_numbered(const struct pool *pool, uint64_t number)
{
    return &pool->runs[number % pool->window];
}

static bool take_record(struct pool *pool, struct cursor *cursor, struct record *record)
{
    if (!record_take(cursor, pool->shape.lanes, record))
        return false;
    record->lsn = pool->chunk->at.lsn + (uint64_t)(cursor->at - pool->chunk->bytes);
    return !(record->flags & RECORD_OPTIONAL_FLAGS & ~pool->context.record_flags);
}

/* Fills the run from the chunk. It has one context and one watermark, so a change of either ends it. */
static bool cut_run(struct pool *pool, struct run *run)
{
    struct chunk *chunk = pool->chunk;
    struct cursor cursor =
        cursor_over(chunk->bytes + pool->chunk_done, chunk->size - pool->chunk_done);
    const uint8_t *enough = cursor.at + min_u64(RUN_BYTES, cursor_left(&cursor));
    run->start_lsn = chunk->at.lsn + pool->chunk_done;
    run->watermark = pool->watermark;
    run->count = run->done = run->hinted = 0;
    run->context.record_flags = pool->context.record_flags;
    lv_copy(pool->shape, run->context.lv, pool->context.lv);
    while (cursor.at < enough && run->count < pool->run_records) {
        struct record *record = &run->records[run->count];
        prefetch_for_read(cursor.at + 512);
        if (UNLIKELY(!take_record(pool, &cursor, record)))
            return false;
        enum record_type type = record_type(record);
        if (LIKELY(type == RECORD_DATA || type == RECORD_COMMAND)) {
            /* What it would read may have been collected. */
            if (UNLIKELY(run->watermark && record->sequence <= run->watermark))
                return false;
            run->count++;
        } else if (type == RECORD_SCHEME) {
            if (!pool->order->read_own_record)
                return false;
            pool->order->read_own_record(&pool->context, pool->shape, record);
            break;
        } else if (type == RECORD_WATERMARK) {
            pool->watermark = max_u64(pool->watermark, record->sequence);
            break;
        }
    }
    if (pool->order->watermark_before && run->count)
        run->watermark = pool->order->watermark_before(&run->records[0]);
    pool->chunk_done = (uint64_t)(cursor.at - chunk->bytes);
    run->end_lsn = chunk->at.lsn + pool->chunk_done;
    run->chunk = chunk;
    run->ends_chunk = pool->chunk_done == chunk->size;
    if (run->ends_chunk) {
        pool->chunk = NULL;
        pool->chunk_done = 0;
    }
    return true;
}

/* The latch is held, and the window has room. */
static struct run *add_run(struct pool *pool)
{
    bool ended = false;
    if (!pool->chunk)
        pool->chunk = stream_take(&pool->stream, &ended);
    if (!pool->chunk) {
        if (ended && pool->first == pool->next) {
            atomic_store_explicit(&pool->horizon, UINT64_MAX, memory_order_release);
            atomic_store_explicit(&pool->stream.progress->waiting_sequence, UINT64_MAX,
                                  memory_order_release);
            atomic_store_explicit(&pool->drained, true, memory_order_release);
        }
        return NULL;
    }
    struct run *run = run_numbered(pool, pool->next);
    if (!cut_run(pool, run)) {
        struct failure failure;
        log_reader_damage(&pool->stream.reader, pool->chunk->at,
                          "has a malformed record in the block", "its checksum", &failure);
        first_failure_offer(pool->stream.failure, &failure);
        return NULL;
    }
    pool->next++;
    run->claimed = true;
    return run;
}

/* The latch is held. */
static struct run *claim(struct pool *pool, uint64_t number)
{
    if (number == pool->next)
        return add_run(pool);
    struct run *run = run_numbered(pool, number);
    if (run->claimed || run->done == run->count)
        return NULL;
    run->claimed = true;
    return run;
}

/* For the first unfinished run. The latch is held. */
static void raise_horizon(struct pool *pool, const struct run *run)
{
    if (run->watermark > atomic_load_explicit(&pool->horizon, memory_order_relaxed))
        atomic_store_explicit(&pool->horizon, run->watermark, memory_order_release);
}

struct run *pool_claim_first(struct pool *pool)
{
    if (!latch_try(&pool->latch))
        return NULL;
    struct run *run = claim(pool, pool->first);
    if (run)
        raise_horizon(pool, run);
    latch_release(&pool->latch);
    return run;
}

struct run *pool_claim_later(struct pool *pool, uint64_t *from)
{
    struct run *run = NULL;
    latch_acquire(&pool->latch);
    *from = max_u64(*from, pool->first + 1);
    while (!run && *from <= pool->next && *from < pool->first + pool->window)
        run = claim(pool, (*from)++);
    latch_release(&pool->latch);
    return run;
}

/*
 * RLV has one writer at a time: whoever holds the run that it lies in. So it needs no exchange, and
 * a holder must not store once RLV has left its run, or it would undo the next holder's progress.
 */
static void raise_rlv(struct pool *pool, const struct run *run, uint64_t lsn)
{
    _Atomic uint64_t *finished = &pool->stream.progress->finished;
    /* Acquire and release, so that whoever reads RLV sees the work of the whole prefix. */
    uint64_t shown = atomic_load_explicit(finished, memory_order_acquire);
    if (pool->cut || shown < run->start_lsn || shown >= lsn)
        return;
    assert(lsn <= run->end_lsn);
    test_assert(atomic_load_explicit(finished, memory_order_relaxed) == shown);
    atomic_store_explicit(finished, lsn, memory_order_release);
}

void pool_publish(struct pool *pool, const struct run *run)
{
    /* Up to the next record's start: others may wait for a no-op that lies before it. */
    const struct record *next = &run->records[run->done];
    raise_rlv(pool, run, run->done < run->count ? next->lsn - next->size : run->end_lsn);
}

void pool_put_back(struct pool *pool, struct run *run)
{
    struct log_progress *progress = pool->stream.progress;
    latch_acquire(&pool->latch);
    assert(run->claimed);
    run->claimed = false;
    for (; pool->first < pool->next; pool->first++) {
        run = run_numbered(pool, pool->first);
        raise_horizon(pool, run);
        if (run->claimed)
            break;
        pool_publish(pool, run);
        assert(pool->cut ||
               atomic_load_explicit(&progress->finished, memory_order_relaxed) >= run->start_lsn);
        if (run->done < run->count) {
            atomic_store_explicit(&progress->waiting_sequence, run->records[run->done].sequence,
                                  memory_order_release);
            break;
        }
        if (run->ends_chunk)
            stream_release(&pool->stream, run->chunk);
    }
    latch_release(&pool->latch);
}

void pool_cut(struct pool *pool, const struct run *run)
{
    struct log_progress *progress = pool->stream.progress;
    pool_publish(pool, run);
    pool->cut = true;
    atomic_store_explicit(&progress->limit,
                          atomic_load_explicit(&progress->finished, memory_order_relaxed),
                          memory_order_release);
}

void pool_destroy(struct pool *pool)
{
    for (; pool->first < pool->next; pool->first++)
        if (run_numbered(pool, pool->first)->ends_chunk)
            free(run_numbered(pool, pool->first)->chunk);
    free(pool->chunk);
    free(pool->runs);
    log_reader_destroy(&pool->stream.reader);
}
