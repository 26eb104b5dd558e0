#include "recovery/pool.h"

#include "platform/pause.h"

#include <stdlib.h>

static struct chunk *chunk_at(struct link *link)
{
    return ITEM_OF(link, struct chunk, link);
}

static bool get(const _Atomic bool *flag)
{
    return atomic_load_explicit(flag, memory_order_relaxed);
}

static void set(_Atomic bool *flag, bool value)
{
    atomic_store_explicit(flag, value, memory_order_relaxed);
}

/* So that idle threads leave the latch alone. */
static bool is_worth_a_look(const struct pool *pool)
{
    return get(&pool->has_rest) || atomic_load_explicit(&pool->left, memory_order_relaxed) ||
           atomic_load_explicit(&pool->stream.queued, memory_order_relaxed) ||
           (get(&pool->stream.ended) && !get(&pool->attended) && !get(&pool->drained));
}

static enum claim take_chunk(struct pool *pool)
{
    bool ended;
    struct chunk *chunk = stream_take(&pool->stream, &ended);
    if (chunk) {
        list_append(&pool->chunks, &chunk->link);
        pool->claimed = 0;
        return CLAIM_MADE;
    }
    if (!ended || pool->open.first || get(&pool->drained))
        return CLAIM_REFUSED;
    atomic_store_explicit(&pool->horizon, UINT64_MAX, memory_order_release);
    atomic_store_explicit(&pool->stream.progress->waiting_sequence, UINT64_MAX,
                          memory_order_release);
    atomic_store_explicit(&pool->drained, true, memory_order_release);
    return CLAIM_DRAINED;
}

/* The latch is held. Sets *from to the run's place among its chunk's transactions. */
static enum claim open_run(struct pool *pool, struct run *run, uint32_t most, uint32_t *from)
{
    enum claim claim = !most ? CLAIM_REFUSED : get(&pool->has_rest) ? CLAIM_MADE : take_chunk(pool);
    if (claim != CLAIM_MADE)
        return claim;
    const struct chunk *chunk = run->chunk = chunk_at(pool->chunks.last);
    assert(chunk);
    run->log_is_cut = pool->cut;
    run->is_left = false;
    *from = pool->claimed;
    run->count = (uint32_t)min_u64(most, chunk->count - *from);
    pool->claimed += run->count;
    set(&pool->has_rest, pool->claimed < chunk->count);
    atomic_store_explicit(&pool->claimed_lsn,
                          chunk->at.lsn + chunk->size * (pool->claimed + 1) / (chunk->count + 1),
                          memory_order_relaxed);
    atomic_store_explicit(&run->finished_lsn, 0, memory_order_relaxed);
    set(&run->is_first, !pool->open.first);
    if (!pool->open.first)
        set(&pool->attended, true);
    list_append(&pool->open, &run->in_pool);
    return CLAIM_MADE;
}

static uint64_t offset_of(const struct chunk *chunk, uint32_t transaction)
{
    return transaction < chunk->count ? chunk->starts[transaction] : chunk->size;
}

static bool parse(const struct stream *stream, struct run *run, uint32_t from)
{
    const struct chunk *chunk = run->chunk;
    uint64_t start = from ? offset_of(chunk, from) : 0, end = offset_of(chunk, from + run->count);
    run->start_lsn = chunk->at.lsn + start;
    run->end_lsn = chunk->at.lsn + end;
    run->watermark = chunk->watermark;
    run->next = run->hinted = run->deferred_from = run->deferred_to = 0;
    run->shown_lsn = UINT64_MAX;
    uintptr_t line = 0;
    for (uint32_t i = 0; i < run->count; i++) {
        uintptr_t at = (uintptr_t)(chunk->bytes + chunk->starts[from + i]);
        if (at / CACHE_LINE != line)
            prefetch_for_read((const void *)at);
        line = at / CACHE_LINE;
    }
    for (uint32_t i = 0; i < run->count; i++) {
        struct record *record = &run->records[i];
        uint64_t at = chunk->starts[from + i];
        struct cursor cursor = cursor_over(chunk->bytes + at, end - at);
        if (UNLIKELY(!record_take(&cursor, stream->shape.lanes, record) ||
                     !context_allows(&chunk->context, record)))
            return false;
        record->lsn = chunk->at.lsn + at + record->size;
        if (UNLIKELY(run->watermark && record->sequence <= run->watermark))
            return false; /* what it would read may have been collected */
    }
    if (stream->order->watermark_before && run->count)
        run->watermark = stream->order->watermark_before(&run->records[0]);
    return true;
}

static struct run *run_at(struct link *link)
{
    return ITEM_OF(link, struct run, in_pool);
}

/* The latch is held. */
static void set_left(struct pool *pool, struct run *run, bool is_left)
{
    run->is_left = is_left;
    atomic_fetch_add_explicit(&pool->left, is_left ? 1 : UINT32_MAX, memory_order_relaxed);
    if (pool->open.first == &run->in_pool)
        set(&pool->attended, !is_left);
}

static struct run *adopt(struct pool *pool)
{
    struct run *run = run_at(pool->open.first);
    while (!run->is_left)
        run = run_at(run->in_pool.next);
    set_left(pool, run, false);
    return run;
}

enum claim pool_claim(struct pool *pool, struct run **run, uint32_t first, uint32_t later)
{
    assert(first && first <= RUN_RECORDS && later <= RUN_RECORDS);
    if (!is_worth_a_look(pool))
        return CLAIM_REFUSED;
    latch_acquire(&pool->latch);
    test_assert(pool->open.first || !get(&pool->attended));
    uint32_t from = 0, most = get(&pool->attended) ? later : first;
    bool adopts = most && atomic_load_explicit(&pool->left, memory_order_relaxed);
    enum claim claim = adopts ? CLAIM_MADE : open_run(pool, *run, most, &from);
    if (adopts)
        *run = adopt(pool);
    latch_release(&pool->latch);
    if (claim == CLAIM_MADE && !adopts && !parse(&pool->stream, *run, from))
        stream_fail_malformed(&pool->stream, (*run)->chunk->at);
    return claim;
}

void pool_leave(struct pool *pool, struct run *run)
{
    latch_acquire(&pool->latch);
    set_left(pool, run, true);
    latch_release(&pool->latch);
}

static void raise_rlv(struct pool *pool, uint64_t lsn)
{
    _Atomic uint64_t *finished = &pool->stream.progress->finished;
    test_assert(atomic_load_explicit(finished, memory_order_relaxed) <= lsn);
    /* Whoever reads RLV sees the work of the whole prefix. */
    atomic_store_explicit(finished, lsn, memory_order_release);
}

static void raise_horizon(struct pool *pool, const struct run *first)
{
    if (first->watermark > atomic_load_explicit(&pool->horizon, memory_order_relaxed))
        atomic_store_explicit(&pool->horizon, first->watermark, memory_order_release);
}

void pool_publish(struct pool *pool, struct run *run)
{
    uint64_t lsn = run_finished_lsn(run);
    if (!run_is_first(run)) {
        if (lsn != atomic_load_explicit(&run->finished_lsn, memory_order_relaxed))
            atomic_store_explicit(&run->finished_lsn, lsn, memory_order_release);
        return;
    }
    if (lsn == run->shown_lsn)
        return;
    if (run->shown_lsn == UINT64_MAX)
        raise_horizon(pool, run);
    run->shown_lsn = lsn;
    if (!run->log_is_cut)
        raise_rlv(pool, lsn);
}

/* The latch is held, and the first open run has just gone. Returns the chunks that are done with. */
static struct list hand_over(struct pool *pool, uint64_t lsn)
{
    struct run *next = run_at(pool->open.first);
    uint64_t further =
        next ? atomic_load_explicit(&next->finished_lsn, memory_order_acquire) : pool->retired_lsn;
    if (!pool->cut)
        raise_rlv(pool, max_u64(lsn, further));
    PAUSE("replay.handing_over");
    if (next)
        atomic_store_explicit(&next->is_first, true, memory_order_release);
    if (!next || next->is_left)
        set(&pool->attended, false);

    const struct chunk *needed = next                   ? next->chunk
                                 : get(&pool->has_rest) ? chunk_at(pool->chunks.last)
                                                        : NULL;
    struct list done = {0};
    for (struct chunk *chunk; (chunk = chunk_at(pool->chunks.first)) != needed;) {
        list_remove(&pool->chunks, &chunk->link);
        list_append(&done, &chunk->link);
    }
    return done;
}

void pool_retire(struct pool *pool, struct run *run)
{
    assert(run_has_finished(run));
    struct list done = {0};
    latch_acquire(&pool->latch);
    bool was_first = pool->open.first == &run->in_pool;
    list_remove(&pool->open, &run->in_pool);
    pool->retired_lsn = max_u64(pool->retired_lsn, run->end_lsn);
    if (was_first) {
        raise_horizon(pool, run);
        done = hand_over(pool, run->end_lsn);
    }
    latch_release(&pool->latch);
    for (struct link *link = done.first, *next; link; link = next) {
        next = link->next;
        stream_release(&pool->stream, chunk_at(link));
    }
}

void pool_cut(struct pool *pool, struct run *run)
{
    assert(run_is_first(run));
    pool_publish(pool, run);
    run->log_is_cut = pool->cut = true;
    atomic_store_explicit(&pool->stream.progress->limit, run->shown_lsn, memory_order_release);
}

void pool_give_up(struct pool *pool)
{
    pool->cut = true;
    for (struct link *link = pool->open.first; link; link = link->next)
        run_at(link)->log_is_cut = true;
}

void pool_destroy(struct pool *pool)
{
    for (struct link *link = pool->open.first, *next; link; link = next) {
        next = link->next;
        if (run_at(link)->is_left)
            free(run_at(link));
    }
    for (struct link *link = pool->chunks.first, *next; link; link = next) {
        next = link->next;
        free(chunk_at(link));
    }
    stream_destroy(&pool->stream);
}
