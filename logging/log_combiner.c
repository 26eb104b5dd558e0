#include "logging/log_combiner.h"

#define SEAT_BITS ((UINT64_C(1) << BENCH_SEATS) - 1)

/* A writer that found no company goes alone until the log has grown by so many records like its own. */
#define RECORDS_ALONE 512

/* After so many steps of waiting, a writer no longer counts on the first of its bench. */
#define PATIENT_STEPS 32

void log_combiner_seat(struct log_combiner *combiner, const struct log_set *logs, uint32_t writer,
                       enum combining combining, struct combiner_seat *seat)
{
    /* The workers of one log are dealt out to the nodes in turn: see place_worker. */
    const struct topology *topology = logs->options.topology;
    uint32_t nodes = topology ? (uint32_t)max_u64(topology->node_count, 1) : 1;
    nodes = (uint32_t)min_u64(nodes, MOST_TEAM_NODES);
    uint32_t rank = writer / nodes, bench = rank % TEAM_SEATS / BENCH_SEATS;
    uint32_t team = rank / TEAM_SEATS * nodes + writer % nodes;
    assert(team < MAX_TEAMS);
    *seat = (struct combiner_seat){
        .team = &combiner->teams[team],
        .bench = &combiner->teams[team].benches[bench],
        .number = rank % BENCH_SEATS,
        .alone_until = combining == COMBINE_NEVER    ? UINT64_MAX
                       : combining == COMBINE_ALWAYS ? 0
                                                     : FIRST_BYTES_ALONE,
        .always_combines = combining == COMBINE_ALWAYS,
    };
    seat->answer = atomic_load_explicit(&seat->bench->answers[seat->number], memory_order_relaxed);
    /* A holder of the latch that misses this only leaves that bench to its own writers. */
    atomic_raise(&seat->team->bench_count, bench + 1);
}

uint64_t log_combiner_saved(const struct log_combiner *combiner)
{
    uint64_t saved = 0;
    for (uint32_t i = 0; i < MAX_TEAMS; i++)
        saved += counter_get(&combiner->teams[i].saved);
    return saved;
}

/* Step 3, with the latch. Returns how many writers it has answered. */
static uint32_t serve(struct combiner_team *team, struct log *log)
{
    uint64_t count = atomic_load_explicit(&team->bench_count, memory_order_relaxed);
    uint64_t requests[TEAM_BENCHES], bytes = 0;
    for (uint32_t i = 0; i < count; i++)
        prefetch_for_write(&team->benches[i].requests);
    for (uint32_t i = 0; i < count; i++) {
        /* Pairs with the writers' fetch-adds, which come after their bounds. */
        requests[i] = atomic_exchange_explicit(&team->benches[i].requests, 0, memory_order_acquire);
        bytes += requests[i] >> BENCH_SEATS;
    }
    PAUSE("combiner.gathered");
    uint64_t start = log_advance(log, bytes);
    PAUSE("combiner.advanced");
    uint32_t answered = 0;
    for (uint32_t i = 0; i < count; i++) {
        for (uint64_t seats = requests[i] & SEAT_BITS; seats; seats &= seats - 1, answered++)
            atomic_store_explicit(&team->benches[i].answers[__builtin_ctzll(seats)], start + 1,
                                  memory_order_release);
        start += requests[i] >> BENCH_SEATS; /* mutant: bench-offset */
    }
    return answered;
}

uint64_t log_combiner_join(struct combiner_seat *seat, struct log *log, uint64_t size)
{
    struct combiner_team *team = seat->team;
    _Atomic uint64_t *answer = &seat->bench->answers[seat->number];
    uint64_t last = seat->answer, bit = UINT64_C(1) << seat->number;
    uint64_t before = atomic_fetch_add_explicit(&seat->bench->requests, size << BENCH_SEATS | bit,
                                                memory_order_release);
    test_assert(!(before & bit));
    PAUSE("combiner.joined");
    WAITING_FOR(USE_LOG);
    bool was_alone = false;
    /* Pairs with serve's stores, so that all that follows here comes after its fetch-add. */
    for (unsigned steps = 0;
         (seat->answer = atomic_load_explicit(answer, memory_order_acquire)) == last;) {
        /* mutant: bench-patience */
        if ((before && steps < PATIENT_STEPS) || !latch_try(&team->latch)) {
            wait_a_little(&steps);
            continue;
        }
        uint32_t answered =
            atomic_load_explicit(answer, memory_order_relaxed) == last ? serve(team, log) : 0;
        counter_add(&team->saved, answered - (answered > 0));
        latch_release(&team->latch);
        was_alone = answered == 1 && !steps && !seat->always_combines;
    }
    uint64_t start = seat->answer - 1 + (before >> BENCH_SEATS);      /* mutant: seat-offset */
    seat->alone_until = was_alone ? start + RECORDS_ALONE * size : 0; /* mutant: lone-writer */
    return start;
}
