/*
 * Combined reservations: many writers of one log share one fetch-add of its LSN.
 *
 * That fetch-add moves a cache line, often between sockets, and the moves queue. So the writers of one
 * memory node form a *team*, and a team has one fetch-add under way at a time. Requests gather
 * meanwhile, so nobody waits for company: one fetch-add serves whatever came during the last one.
 *
 *   1. A writer stores a lower bound of its start, as in step 1 of log.h.
 *   2. It adds its size and its bit to the word of its *bench*, which it shares with a few of its team.
 *      What the word held before is its offset among that bench's requests.
 *   3. The first on a bench tries for the team's latch until it has its answer. Whoever gets the latch
 *      empties every bench, fetch-adds the sum, tells each writer where its bench's space starts, and
 *      lets go. The others try too once they have waited long, since the first may be descheduled.
 *   4. Each writer goes on with step 2 of log.h. Only then may it wait for room in the ring.
 *
 * Why it is right:
 *   - A bench is emptied by one exchange, so exactly one fetch-add serves each request, and the
 *     offsets of the requests that it serves tile its space.
 *   - A writer's bound is stored before it joins, and the fetch-add comes after the exchange that saw
 *     it join. So a manager that sees the LSN sees every bound, as if each writer had added for itself.
 *   - The fetch-add comes after a writer joins, so its record follows all that was reserved before.
 *   - The latch's holder waits for nothing.
 *
 * A writer that found itself alone makes its next reservations by its own fetch-add, for as long as
 * nobody holds its team's latch. It tries a bench again once the log has gone on by some hundred
 * records. If many writers are busy, that is soon. Its fetch-add then queues behind theirs, so it holds
 * the latch for long, and the others of its team see that and go back to their benches.
 */
#pragma once

#include "logging/log.h"

#define BENCH_SEATS 8
#define TEAM_BENCHES 8
#define TEAM_SEATS (BENCH_SEATS * TEAM_BENCHES)
#define MOST_TEAM_NODES 16 /* with more memory nodes, a team spans several */
#define MAX_TEAMS (MAX_WRITERS / TEAM_SEATS + MOST_TEAM_NODES)

/* Until its records reach this LSN, a writer assumes that it is alone. */
#define FIRST_BYTES_ALONE (8 * KIB)

/* In the order of the option's words. */
enum combining { COMBINE_IN_CROWDS, COMBINE_ALWAYS, COMBINE_NEVER };

struct combiner_bench {
    alignas(CACHE_LINE) _Atomic uint64_t requests; /* bytes << BENCH_SEATS | a bit for each seat */
    /* For each seat, 1 + the start of its bench's last space. So an answer differs from the last. */
    alignas(CACHE_LINE) _Atomic uint64_t answers[BENCH_SEATS];
};

struct combiner_team {
    alignas(CACHE_LINE) struct latch latch;
    counter saved;                                    /* fetch-adds; the latch guards it */
    alignas(CACHE_LINE) _Atomic uint64_t bench_count; /* in use */
    struct combiner_bench benches[TEAM_BENCHES];
};

/* Zeroed, it is ready. */
struct log_combiner {
    struct combiner_team teams[MAX_TEAMS];
};

/* One writer's place in a combiner. */
struct combiner_seat {
    struct combiner_team *team;
    struct combiner_bench *bench;
    uint64_t answer;      /* the last that it got */
    uint64_t alone_until; /* the LSN at which it tries its bench again */
    uint32_t number;      /* on the bench */
    bool always_combines;
};

/* Writers that may be active at once need different numbers. A worker gives its own. */
void log_combiner_seat(struct log_combiner *combiner, const struct log_set *logs, uint32_t writer,
                       enum combining combining, struct combiner_seat *seat);

/* How many reservations needed no fetch-add of their own. */
uint64_t log_combiner_saved(const struct log_combiner *combiner);

/* Takes steps 2 and 3 of the opening comment. Returns where the writer's space starts. */
uint64_t log_combiner_join(struct combiner_seat *seat, struct log *log, uint64_t size);

static inline bool seat_goes_alone(const struct combiner_seat *seat, uint64_t last_lsn,
                                   bool is_urgent)
{
    /* mutant: held-latch */
    return (last_lsn < seat->alone_until &&
            !atomic_load_explicit(&seat->team->latch.held, memory_order_relaxed)) ||
           (is_urgent && !seat->always_combines);
}

/*
 * Reserves `size` bytes in the writer's log, with the results of log_reserve (log.h). An urgent
 * reservation, which others are likely to be waiting for, joins no bench unless the seat always combines.
 */
ALWAYS_INLINE enum status log_reserve_combined(struct combiner_seat *seat,
                                               struct log_writer *writer, uint64_t size,
                                               bool is_urgent, struct failure *failure)
{
    struct log *log = writer->log;
    bool is_outsized;
    TRY(log_show_bound(writer, size, &is_outsized, failure));
    uint64_t start = seat_goes_alone(seat, writer->end, is_urgent)
                         ? log_advance(log, size)
                         : log_combiner_join(seat, log, size);
    return log_take_place(writer, log, start, size, is_outsized, failure);
}
