/* Sets requests aside, and runs them later. aside.h has the rules. */
#include "system/worker/batch.h"

#include <stdlib.h>

/* After so many lost runs, a request is not set aside again. */
#define MOST_LOSSES 3

/* A request in a pile leaves it after so many lost runs. */
#define PILE_LOSSES 4

/* About one move of a cache line. A pile's last request waits this long between its runs. */
#define PILE_PAUSE_NS 100

/* A worker that is not next for any claim looks again after once to twice this time. */
#define CLAIM_NAP_NS (50 * NS_PER_US)

bool aside_init(struct aside *aside, uint32_t salt)
{
    aside->hot.salt = salt;
    aside->piles = malloc(WINDOW_REQUESTS * sizeof *aside->piles);
    aside->entries = malloc(ASIDE_ENTRIES * sizeof *aside->entries);
    return aside->piles && aside->entries;
}

void aside_destroy(struct aside *aside)
{
    free(aside->piles);
    free(aside->entries);
}

static void push(struct aside_queue *queue, struct aside_request *request)
{
    request->next = NULL;
    *(queue->first ? &queue->last->next : &queue->first) = request;
    queue->last = request;
}

static struct aside_request *pop(struct aside_queue *queue)
{
    struct aside_request *request = queue->first;
    queue->first = request->next;
    return request;
}

/* ---- Setting aside ---- */

/* Copies the hints from `first_hint` on into a request that is to join the pile of `row`. */
static void keep_hints(struct aside_request *request, const struct hot_row *row,
                       taurus_hints *hints, uint32_t first_hint)
{
    request->hot_row = row->name;
    request->hint_count = hints->added - first_hint;
    for (uint32_t i = 0; i < request->hint_count; i++)
        request->hints[i] = *prefetch_hint(hints, first_hint + i);
}

/* The most used hot row that the hints from `first_hint` on name, or NULL. Its pile gets the request. */
static const struct hot_row *find_hottest(taurus_worker *worker, uint32_t first_hint)
{
    if (worker->hints.added - first_hint > MOST_HOT_ACCESSES)
        return NULL;
    const struct hot_row *hottest = NULL;
    for (uint32_t i = first_hint; i != worker->hints.added; i++) {
        struct hot_row *row =
            hot_rows_find(&worker->aside.hot, hint_row_name(prefetch_hint(&worker->hints, i)));
        if (!row)
            continue;
        row->uses++;
        hottest = hottest && hottest->uses >= row->uses ? hottest : row;
    }
    return hottest;
}

/*
 * Notes whether the coming request at `place` names a hot row. If so, only its other rows are
 * prefetched now, since a hot one would be taken from its holder in vain.
 */
void aside_foresee(taurus_worker *worker, size_t place, uint32_t first_hint)
{
    struct aside *aside = &worker->aside;
    taurus_hints *hints = &worker->hints;
    const struct hot_row *hottest = find_hottest(worker, first_hint);
    if (!hottest)
        return;
    struct aside_request *request = &aside->entries[place % ASIDE_ENTRIES];
    keep_hints(request, hottest, hints, first_hint);
    hints->added = first_hint;
    for (uint32_t i = 0; i < request->hint_count; i++)
        if (!hot_rows_find(&aside->hot, hint_row_name(&request->hints[i])))
            *prefetch_hint(hints, hints->added++) = request->hints[i];
    aside->foreseen |= aside_foreseen_bit(place); /* mutant: foresee */
}

static struct aside_request *add(taurus_worker *worker, size_t place, uint32_t losses)
{
    struct aside *aside = &worker->aside;
    if (!aside->count++) {
        aside->first_place = place;
        aside->first_outcome = worker->backlog.submitted.outcomes;
        aside->is_closed = false;
    }
    assert(place - aside->first_place < WINDOW_REQUESTS && !aside->is_closed);
    aside->is_waiting[place - aside->first_place] = true;
    struct aside_request *request = &aside->entries[place % ASIDE_ENTRIES];
    request->place = place;
    request->losses = losses;
    return request;
}

static void add_to_pile(struct aside *aside, struct aside_request *request)
{
    struct pile *pile = aside->piles, *end = pile + aside->pile_count;
    while (pile < end && pile->hot_row != request->hot_row)
        pile++;
    if (pile == end)
        aside->piles[aside->pile_count++] = (struct pile){.hot_row = request->hot_row};
    push(&pile->queue, request);
}

void aside_add_foreseen(taurus_worker *worker, const struct batch *batch)
{
    worker->aside.foreseen &= ~aside_foreseen_bit(batch->next);
    add_to_pile(&worker->aside, add(worker, batch->next, 0));
}

/*
 * Learns from the conflict that a request has just lost, and returns whether the request is for a
 * hot row. A row that no hint names never becomes hot, since others could not keep away from it.
 */
static bool learn(taurus_worker *worker, const struct batch *batch, struct aside_request *request)
{
    struct conflict conflict = session_last_conflict(worker->session);
    if (conflict.accesses > MOST_HOT_ACCESSES)
        return false;
    taurus_hints *hints = &worker->hints;
    uint32_t first_hint = worker_take_hints(worker, &batch->requests[request->place]);
    bool is_short = hints->added - first_hint <= MOST_HOT_ACCESSES;
    for (uint32_t i = first_hint; is_short && i != hints->added; i++)
        if (hint_row_name(prefetch_hint(hints, i)) == conflict.row)
            hot_rows_note_conflict(&worker->aside.hot, conflict.row);
    const struct hot_row *hottest = find_hottest(worker, first_hint);
    if (hottest)
        keep_hints(request, hottest, hints, first_hint);
    hints->added = first_hint;
    return hottest;
}

static void queue_loser(taurus_worker *worker, const struct batch *batch,
                        struct aside_request *request)
{
    if (learn(worker, batch, request)) {
        add_to_pile(&worker->aside, request);
    } else {
        push(&worker->aside.losers, request);
        worker_ease_off(worker);
    }
}

void aside_add_loser(taurus_worker *worker, const struct batch *batch)
{
    queue_loser(worker, batch, add(worker, batch->next, 1));
}

uint64_t aside_room(taurus_worker *worker, const struct batch *batch)
{
    struct aside *aside = &worker->aside;
    if (aside->is_closed)
        return 0;
    /* mutant: aside-in-flight */
    uint64_t in_flight = backlog_length(&worker->backlog) + aside->count;
    /* mutant: window-end */
    uint64_t end = min_u64(aside->first_place + WINDOW_REQUESTS, batch->count);
    uint64_t room = min_u64(end - batch->next, worker->backlog.in_flight - in_flight);
    if (room && !backlog_replies_are_full(&worker->backlog))
        return min_u64(room, STINT_REQUESTS);
    aside->is_closed = true;
    aside->closed_ns = clock_now_ns();
    return 0;
}

/* ---- Waiting ---- */

/*
 * A window's own replies may fill the ring, and none can be delivered before the window's first.
 * They then stay where they are until they are acknowledged, and the worker takes a new ring.
 */
static enum status make_room_for_reply(taurus_worker *worker)
{
    TRY(worker_poll(worker));
    while (backlog_replies_are_full(&worker->backlog) && backlog_has_tickets(&worker->backlog))
        TRY(worker_await(worker, worker->backlog.acknowledged.requests + 1, NO_DEADLINE));
    if (!backlog_replies_are_full(&worker->backlog))
        return STATUS_OK;
    uint8_t *ring = backlog_new_ring();
    if (!ring)
        return fail_memory(&worker->output.failure, "a worker's replies");
    assert(worker->full_ring_count < COUNT_OF(worker->full_rings));
    /* mutant: new-ring */
    worker->full_rings[worker->full_ring_count++] = backlog_replace_ring(&worker->backlog, ring);
    return STATUS_OK;
}

static struct row_claim *claim_of(const taurus_worker *worker, const struct pile *pile)
{
    return &worker->workers->claims[pile->hot_row % CLAIMS];
}

static enum prospect best_prospect(taurus_worker *worker, uint64_t now_ns)
{
    const struct aside *aside = &worker->aside;
    enum prospect best = CLAIM_LATER;
    for (uint32_t i = 0; i < aside->pile_count && best != CLAIM_FREE; i++) {
        enum prospect one = claim_ask(claim_of(worker, &aside->piles[i]), aside->closed_ns, now_ns);
        best = one < best ? one : best;
    }
    return best;
}

/* For a worker that is next in line. Others may have taken these rows from it while it slept. */
static void prefetch_other_rows(struct aside *aside)
{
    for (const struct pile *pile = aside->piles; pile < aside->piles + aside->pile_count; pile++)
        for (const struct aside_request *one = pile->queue.first; one; one = one->next)
            for (const struct hint *hint = one->hints; hint < one->hints + one->hint_count; hint++)
                if (!hot_rows_find(&aside->hot, hint_row_name(hint)))
                    prefetch_hint_now(hint);
}

enum status aside_await(taurus_worker *worker)
{
    TRY(make_room_for_reply(worker));
    if (worker->aside.losers.first)
        return STATUS_OK;
    stopwatch_start(&worker->output.stopwatch, TIME_ABORTS);
    uint64_t began_ns = clock_now_ns(), now_ns = began_ns;
    unsigned steps = 0;
    bool has_napped = false;
    enum status status = STATUS_OK;
    for (enum prospect prospect;
         status == STATUS_OK && (prospect = best_prospect(worker, now_ns)) != CLAIM_FREE;
         now_ns = clock_now_ns()) {
        PAUSE("aside.waiting");
        if (prospect == CLAIM_SOON) {
            if (has_napped)
                prefetch_other_rows(&worker->aside);
            wait_awake(&steps);
        } else {
            wait_for_ns(CLAIM_NAP_NS + worker_random(worker, CLAIM_NAP_NS));
            status = worker_poll(worker);
        }
        has_napped = prospect == CLAIM_LATER;
    }
    worker->queued_ns += now_ns - began_ns;
    stopwatch_lap(&worker->output.stopwatch, true);
    return status;
}

/* ---- Running ---- */

/* STATUS_CONFLICT if the request is still set aside, and the caller must put it in a queue. */
static enum status resume(taurus_worker *worker, struct batch *batch, struct aside_request *request,
                          bool may_set_aside)
{
    struct aside *aside = &worker->aside;
    size_t offset = request->place - aside->first_place;
    taurus_outcome dropped;
    taurus_outcome *outcome =
        batch->kept ? backlog_outcome(&worker->backlog, aside->first_outcome + offset) : &dropped;
    enum status status =
        run_request(worker, &batch->requests[request->place], outcome, batch->kept, may_set_aside);
    if (status == STATUS_OK) {
        aside->is_waiting[offset] = false;
        aside->count--;
    } else if (status == STATUS_CONFLICT) {
        request->losses++;
    } else {
        batch->failed = request->place;
    }
    return status;
}

/* The pile's own row needs fetching only for its first request. */
static void prefetch_piled(const struct aside_request *request, bool is_first)
{
    for (uint32_t i = 0; i < request->hint_count; i++)
        if (is_first || hint_row_name(&request->hints[i]) != request->hot_row)
            prefetch_hint_to_lock(&request->hints[i]);
}

/* Others wait for the claim, so a loser does not back off. It tries again at the pile's end. */
static enum status run_first_of_pile(taurus_worker *worker, struct batch *batch,
                                     struct aside_queue *queue)
{
    struct aside_request *request = pop(queue);
    if (queue->first)
        prefetch_piled(queue->first, false);
    enum status status = resume(worker, batch, request, true);
    if (status != STATUS_CONFLICT)
        return status;
    /* mutant: leave-pile */
    push(request->losses < PILE_LOSSES ? queue : &worker->aside.losers, request);
    if (queue->first == request)
        wait_for_ns(PILE_PAUSE_NS);
    return STATUS_OK;
}

/*
 * Runs a pile whose claim the worker took at `taken_ns`. It lets go before the last request of several,
 * as the next worker takes about that long to get started.
 */
static enum status run_pile(taurus_worker *worker, struct batch *batch, struct pile *pile,
                            uint64_t taken_ns)
{
    struct aside_queue *queue = &pile->queue;
    prefetch_piled(queue->first, true);
    enum status status = run_first_of_pile(worker, batch, queue);
    while (status == STATUS_OK && queue->first && queue->first->next &&
           !backlog_replies_are_full(&worker->backlog))
        status = run_first_of_pile(worker, batch, queue);
    claim_release(claim_of(worker, pile), taken_ns, clock_now_ns());
    while (status == STATUS_OK && queue->first && !backlog_replies_are_full(&worker->backlog))
        status = run_first_of_pile(worker, batch, queue);
    return status;
}

/* Does nothing unless it gets the claim. *now_ns is kept up to date. */
static enum status try_pile(taurus_worker *worker, struct batch *batch, struct pile *pile,
                            uint64_t *now_ns)
{
    struct aside *aside = &worker->aside;
    struct pile_report report;
    uint64_t taken_ns = *now_ns;
    if (!claim_take(claim_of(worker, pile), worker->number, aside->closed_ns, taken_ns,
                    &report.is_shared))
        return STATUS_OK;
    PAUSE("aside.claimed");
    struct request_counts start = worker->backlog.submitted;
    TRY(run_pile(worker, batch, pile, taken_ns));
    *now_ns = clock_now_ns();
    report.requests = (uint32_t)(worker->backlog.submitted.requests - start.requests);
    report.writers = (uint32_t)(worker->backlog.submitted.writes - start.writes);
    report.took_ns = *now_ns - taken_ns;
    hot_rows_note_pile(&aside->hot, pile->hot_row, report);
    counter_add(&worker->piled_txns, report.requests);
    return STATUS_OK;
}

static enum status run_piles(taurus_worker *worker, struct batch *batch)
{
    struct aside *aside = &worker->aside;
    uint64_t now_ns = aside->pile_count ? clock_now_ns() : 0;
    for (uint32_t i = aside->pile_count; i-- > 0 && !backlog_replies_are_full(&worker->backlog);) {
        TRY(try_pile(worker, batch, &aside->piles[i], &now_ns));
        if (!aside->piles[i].queue.first)
            aside->piles[i] = aside->piles[--aside->pile_count];
    }
    return STATUS_OK;
}

static enum status run_losers(taurus_worker *worker, struct batch *batch)
{
    struct aside_queue *losers = &worker->aside.losers;
    while (losers->first && !backlog_replies_are_full(&worker->backlog)) {
        struct aside_request *request = pop(losers);
        enum status status = resume(worker, batch, request, request->losses < MOST_LOSSES);
        if (status != STATUS_CONFLICT) {
            TRY(status);
            continue;
        }
        queue_loser(worker, batch, request);
    }
    return STATUS_OK;
}

enum status aside_run(taurus_worker *worker, struct batch *batch)
{
    TRY(run_piles(worker, batch));
    return run_losers(worker, batch);
}

void aside_abandon(taurus_worker *worker, const struct batch *batch)
{
    struct aside *aside = &worker->aside;
    struct not_run *left = &worker->not_run;
    aside->foreseen = 0;
    if (!aside->count)
        return;
    left->first_aside = aside->first_place;
    for (size_t i = 0; i < batch->next - aside->first_place; i++) {
        uint64_t outcome = aside->first_outcome + i;
        if (aside->is_waiting[i])
            left->aside[left->aside_count++] = (uint16_t)i;
        else if (batch->kept) /* mutant: close-holes */
            *backlog_outcome(&worker->backlog, outcome - left->aside_count) =
                *backlog_outcome(&worker->backlog, outcome);
        aside->is_waiting[i] = false;
    }
    assert(left->aside_count == aside->count);
    aside->count = aside->pile_count = 0;
    aside->losers.first = NULL;
}
