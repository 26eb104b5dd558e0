#include "system/variant/retry.h"

#include "system/worker.h"

#define LONGEST_BACKOFF_NS (4 * NS_PER_MS)
#define LONGEST_BACKOFF_IN_TURN_NS (100 * NS_PER_US) /* all others are waiting too */

/* A transaction is starving after so many conflicts, or when it has lost this much work. */
#define STARVING_CONFLICTS 16
#define STARVING_ACCESSES 2048
#define STARVING_NS NS_PER_MS

/* With a turn, a long transaction waits this long, or as long as it runs, for others to leave theirs. */
#define DRAIN_PATIENCE_NS (10 * NS_PER_MS)
#define DRAIN_POLL_NS (50 * NS_PER_US)

/* How long to wait for other transactions to end, when they keep memory from being freed. */
#define RECLAIM_PATIENCE_NS (100 * NS_PER_MS)
#define RECLAIM_POLL_NS (200 * NS_PER_US)
#define MOST_RECLAIMS 3

static uint64_t step_out(taurus_txn *self)
{
    session_leave(&self->session);
    return clock_now_ns();
}

static uint64_t step_in(taurus_txn *self, uint64_t left_ns)
{
    uint64_t now_ns = clock_now_ns();
    self->session.waited_ns += now_ns - left_ns;
    stopwatch_lap(&self->session.watch, true);
    session_enter(&self->session);
    return now_ns;
}

void retry_defer(taurus_txn *self)
{
    uint64_t left_ns = step_out(self);
    priority_defer(&self->txn.roster->priority);
    step_in(self, left_ns);
}

/* For a random time, whose bound doubles with each conflict. */
static void back_off(taurus_txn *self, const struct retry *retry)
{
    uint64_t first_ns = self->session.db->options.backoff_ns;
    /* Even with no back-off, a lock's holder must get the CPU at some point. */
    uint64_t bound_ns =
        first_ns ? first_ns << min_u64(retry->conflicts, 24) : (uint64_t)retry->conflicts * 100;
    bound_ns = min_u64(bound_ns, retry->has_turn ? LONGEST_BACKOFF_IN_TURN_NS
                                                 : max_u64(first_ns, LONGEST_BACKOFF_NS));
    self->random = key_mix(self->random + 1);
    PAUSE("txn.backing_off");
    wait_for_ns(self->random % (bound_ns + 1));
}

/* A run that is under way could still commit, and spoil a whole run of ours. */
static void await_runs_under_way(taurus_txn *self, const struct retry *retry)
{
    struct store *store = self->session.thread->store;
    uint64_t deadline_ns = clock_now_ns() + max_u64(DRAIN_PATIENCE_NS, retry->longest_run_ns);
    for (uint64_t ended = store_end_epoch(store);
         store_oldest_epoch(store) <= ended && clock_now_ns() < deadline_ns;)
        wait_for_ns(DRAIN_POLL_NS);
}

void retry_after_conflict(taurus_txn *self, struct retry *retry, uint32_t accesses, bool asked)
{
    struct priority *priority = &self->txn.roster->priority;
    uint64_t left_ns = step_out(self);
    uint64_t run_ns = retry->run_start_ns ? left_ns - retry->run_start_ns : 0;
    retry->wasted_ns += run_ns;
    retry->longest_run_ns = max_u64(retry->longest_run_ns, run_ns);
    counter_add(&self->session.aborts, 1);
    back_off(self, retry);
    retry->conflicts++;
    bool starving = self->contender.queued || retry->conflicts >= STARVING_CONFLICTS ||
                    accesses >= STARVING_ACCESSES || retry->wasted_ns >= STARVING_NS;
    retry->has_turn = false;
    if (asked && self->contender.queued)
        priority_leave(priority, &self->contender);
    if (starving && !asked)
        retry->has_turn = priority_await(priority, &self->contender, retry->longest_run_ns);
    else
        priority_defer(priority);
    if (retry->has_turn && (accesses >= STARVING_ACCESSES || run_ns >= STARVING_NS))
        await_runs_under_way(self, retry);
    retry->run_start_ns = step_in(self, left_ns);
}

/* Old versions and deleted rows that some running transaction may still read. */
static uint64_t pinned_bytes(taurus_txn *self)
{
    return store_stranded_bytes(self->session.thread->store) +
           stranded_versions_bytes(&self->txn.roster->versions);
}

/* It waits out short transactions, but not again for a long one that it has once given up on. */
static void await_readers(taurus_txn *self)
{
    struct store *store = self->session.thread->store;
    uint64_t deadline_ns = clock_now_ns() + RECLAIM_PATIENCE_NS;
    for (session_release_spare(&self->session); pinned_bytes(self);
         session_release_spare(&self->session)) {
        uint64_t oldest = store_oldest_epoch(store);
        if (oldest == self->stuck_epoch)
            return;
        if (clock_now_ns() >= deadline_ns) {
            self->stuck_epoch = oldest == UINT64_MAX ? 0 : oldest;
            store_end_epoch(store); /* so that no later transaction is taken for that one */
            return;
        }
        wait_for_ns(RECLAIM_POLL_NS);
    }
}

static void reclaim(taurus_txn *self)
{
    taurus_db *db = self->session.db;
    uint32_t workers = atomic_load_explicit(&db->roster.count, memory_order_acquire);
    for (uint32_t i = 0; i < workers; i++)
        session_release_spare(db->workers[i]->session);
    await_readers(self);
    if (pinned_bytes(self)) /* the rows moved would stay pinned too */
        return;
    session_compact(&self->session, COMPACT_ALL, store_used_bytes(&db->store));
    await_readers(self);
}

bool retry_after_no_memory(taurus_txn *self, struct retry *retry)
{
    struct store *store = self->session.thread->store;
    uint64_t left_ns = step_out(self);
    /* Was the last run made with all freed that could be? Otherwise others have since made more. */
    bool hopeless = retry->reclaims++ > 0 && self->txn.may_overdraw;
    reclaim(self);
    uint64_t pinned = pinned_bytes(self);
    self->txn.may_overdraw = !pinned;
    retry->run_start_ns = step_in(self, left_ns);
    if (!hopeless && retry->reclaims <= MOST_RECLAIMS)
        return true;
    if (pinned >= store->heap.budget.reserve / 2)
        failure_set(self->txn.failure, STATUS_NO_MEMORY,
                    "out of memory: %.1f MiB of the memory-limit of %.1f MiB are old versions and "
                    "deleted rows, which a long transaction may still read" ADVICE
                    "try again when it has "
                    "ended",
                    (double)pinned / MIB, (double)store->heap.budget.limit / MIB);
    return false;
}

void retry_end(taurus_txn *self)
{
    self->txn.may_overdraw = false;
    if (self->contender.queued)
        priority_leave(&self->txn.roster->priority, &self->contender);
}
