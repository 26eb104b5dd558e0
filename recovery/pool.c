#include "recovery/pool.h"

#include "platform/memory.h"
#include "platform/pause.h"

#include <stdlib.h>

/* The tickets that a hand-over fetches together, since each is in another thread's cache. */
#define TICKETS_AHEAD 4

static bool get(const _Atomic bool *flag)
{
    return atomic_load_explicit(flag, memory_order_relaxed);
}

static void set(_Atomic bool *flag, bool value)
{
    atomic_store_explicit(flag, value, memory_order_relaxed);
}

static struct ticket *ticket_at(const struct pool *pool, uint64_t number)
{
    return &pool->tickets[number & (pool->ticket_count - 1)];
}

static enum ticket_state state_of(const struct ticket *ticket)
{
    return atomic_load_explicit(&ticket->state, memory_order_acquire);
}

/* If it fails, it sees all that was done before the state that it found was stored. */
static bool change_state(struct ticket *ticket, enum ticket_state from, enum ticket_state to)
{
    return atomic_compare_exchange_strong_explicit(&ticket->state, &from, to, memory_order_acq_rel,
                                                   memory_order_acquire);
}

bool pool_init(struct pool *pool, uint32_t runs)
{
    pool->ticket_count = next_power_of_two(runs);
    pool->tickets = memory_lines(pool->ticket_count * sizeof *pool->tickets);
    if (pool->tickets)
        atomic_init(&pool->tickets->state, TICKET_NEXT);
    return pool->tickets;
}

/* ---- Claims ---- */

/* So that idle threads leave the latch alone. */
static bool is_worth_a_look(const struct pool *pool)
{
    return get(&pool->has_rest) ||
           atomic_load_explicit(&pool->stream.queued, memory_order_relaxed) ||
           (get(&pool->stream.ended) && !get(&pool->attended) && !get(&pool->drained));
}

static enum claim take_chunk(struct pool *pool, bool all_finished)
{
    bool ended;
    pool->chunk = stream_take(&pool->stream, &ended);
    pool->claimed = 0;
    if (pool->chunk) {
        set(&pool->has_rest, true);
        return CLAIM_MADE;
    }
    if (!ended || !all_finished || get(&pool->drained))
        return CLAIM_REFUSED;
    atomic_store_explicit(&pool->horizon, UINT64_MAX, memory_order_release);
    atomic_store_explicit(&pool->stream.progress->waiting_sequence, UINT64_MAX,
                          memory_order_release);
    atomic_store_explicit(&pool->drained, true, memory_order_release);
    return CLAIM_DRAINED;
}

static bool has_a_ticket(struct pool *pool)
{
    if (pool->opened - pool->known_passed == pool->ticket_count)
        pool->known_passed = atomic_load_explicit(&pool->passed, memory_order_acquire);
    return pool->opened - pool->known_passed < pool->ticket_count;
}

/* The latch is held. Sets *from to the run's place among its chunk's transactions. */
static enum claim open_run(struct pool *pool, struct run *run, uint32_t first, uint32_t later,
                           uint32_t *from)
{
    if (!has_a_ticket(pool))
        return CLAIM_CROWDED;
    run->ticket = ticket_at(pool, pool->opened);
    bool all_finished = !get(&pool->attended) && state_of(run->ticket) == TICKET_NEXT;
    uint32_t most = all_finished ? first : later;
    enum claim claim = !most         ? CLAIM_REFUSED
                       : pool->chunk ? CLAIM_MADE
                                     : take_chunk(pool, all_finished);
    if (claim != CLAIM_MADE)
        return claim;
    const struct chunk *chunk = run->chunk = pool->chunk;
    run->number = pool->opened++;
    *from = pool->claimed;
    run->count = (uint32_t)min_u64(most, chunk->count - *from);
    pool->claimed += run->count;
    atomic_store_explicit(&pool->claimed_lsn,
                          chunk->at.lsn + chunk->size * (pool->claimed + 1) / (chunk->count + 1),
                          memory_order_relaxed);
    if (pool->claimed == chunk->count) {
        run->ticket->ended_chunk = pool->chunk;
        pool->chunk = NULL;
        set(&pool->has_rest, false);
    }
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
    run->next = run->hinted = run->deferred_count = 0;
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
        struct decoder decoder = decoder_over(chunk->bytes + at, end - at);
        if (UNLIKELY(!record_take(&decoder, stream->shape.lanes, record) ||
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

enum claim pool_claim(struct pool *pool, struct run *run, uint32_t first, uint32_t later)
{
    assert(first && first <= RUN_RECORDS && later <= RUN_RECORDS);
    if (!is_worth_a_look(pool))
        return CLAIM_REFUSED;
    /* A look at the latch first would move its line twice, and let a crowd rush at it together. */
    if (atomic_exchange_explicit(&pool->latch.held, 1, memory_order_acquire))
        return CLAIM_CROWDED;
    uint32_t from = 0;
    enum claim claim = open_run(pool, run, first, later, &from);
    latch_release(&pool->latch);
    if (claim != CLAIM_MADE)
        return claim;
    if (!change_state(run->ticket, TICKET_FREE, TICKET_OPEN)) {
        test_assert(state_of(run->ticket) == TICKET_NEXT);
        atomic_store_explicit(&run->ticket->state, TICKET_FIRST, memory_order_relaxed);
        set(&pool->attended, true);
    }
    if (!parse(&pool->stream, run, from))
        stream_fail_malformed(&pool->stream, run->chunk->at);
    run->ticket->watermark = run->watermark;
    return CLAIM_MADE;
}

/* ---- Progress ---- */

static void raise_rlv(struct pool *pool, uint64_t lsn)
{
    _Atomic uint64_t *finished = &pool->stream.progress->finished;
    test_assert(atomic_load_explicit(finished, memory_order_relaxed) <= lsn);
    /* Whoever reads RLV sees the work of the whole prefix. */
    if (!pool->cut)
        atomic_store_explicit(finished, lsn, memory_order_release);
}

static void raise_horizon(struct pool *pool, uint64_t watermark)
{
    if (watermark > atomic_load_explicit(&pool->horizon, memory_order_relaxed))
        atomic_store_explicit(&pool->horizon, watermark, memory_order_release);
}

void pool_publish(struct pool *pool, struct run *run)
{
    uint64_t lsn = run_finished_lsn(run);
    if (!run_is_first(run)) {
        if (lsn != atomic_load_explicit(&run->ticket->finished_lsn, memory_order_relaxed))
            atomic_store_explicit(&run->ticket->finished_lsn, lsn, memory_order_release);
        return;
    }
    if (lsn == run->shown_lsn)
        return;
    if (run->shown_lsn == UINT64_MAX)
        raise_horizon(pool, run->watermark);
    run->shown_lsn = lsn;
    raise_rlv(pool, lsn);
}

/* Frees the ticket of a run that has finished, as all before it have. Returns the run's end. */
static uint64_t pass(struct pool *pool, struct ticket *ticket)
{
    raise_horizon(pool, ticket->watermark);
    if (ticket->ended_chunk)
        stream_release(&pool->stream, ticket->ended_chunk);
    ticket->ended_chunk = NULL;
    atomic_store_explicit(&ticket->state, TICKET_FREE, memory_order_relaxed);
    return atomic_load_explicit(&ticket->finished_lsn, memory_order_relaxed);
}

/* Returns false if the ticket's run has finished, so that the caller has to go on. */
static bool make_first(struct pool *pool, struct ticket *ticket)
{
    if (state_of(ticket) == TICKET_FREE) {
        set(&pool->attended, false);
        if (change_state(ticket, TICKET_FREE, TICKET_NEXT))
            return true;
        set(&pool->attended, true);
    }
    return change_state(ticket, TICKET_OPEN, TICKET_FIRST);
}

/* From a first run that has finished, RLV goes on to the next one that has not. */
static void hand_over(struct pool *pool, uint64_t number)
{
    struct ticket *ticket = ticket_at(pool, number);
    do {
        uint64_t lsn;
        do {
            for (uint64_t ahead = 1; ahead <= TICKETS_AHEAD; ahead++)
                prefetch_for_read(ticket_at(pool, number + ahead));
            lsn = pass(pool, ticket);
            ticket = ticket_at(pool, ++number);
        } while (state_of(ticket) == TICKET_FINISHED);
        raise_rlv(pool,
                  max_u64(lsn, atomic_load_explicit(&ticket->finished_lsn, memory_order_acquire)));
        atomic_store_explicit(&pool->passed, number, memory_order_release);
        PAUSE("replay.handing_over");
    } while (!make_first(pool, ticket));
}

void pool_retire(struct pool *pool, struct run *run)
{
    assert(run_has_finished(run));
    atomic_store_explicit(&run->ticket->finished_lsn, run->end_lsn, memory_order_release);
    if (!change_state(run->ticket, TICKET_OPEN, TICKET_FINISHED))
        hand_over(pool, run->number);
}

void pool_cut(struct pool *pool, struct run *run)
{
    assert(run_is_first(run));
    pool_publish(pool, run);
    pool->cut = true;
    atomic_store_explicit(&pool->stream.progress->limit, run->shown_lsn, memory_order_release);
}

void pool_give_up(struct pool *pool)
{
    pool->cut = true;
}

void pool_destroy(struct pool *pool)
{
    for (uint64_t i = 0; pool->tickets && i < pool->ticket_count; i++)
        free(pool->tickets[i].ended_chunk);
    free(pool->tickets);
    free(pool->chunk);
    stream_destroy(&pool->stream);
}
