#include "recovery/tuner.h"

/* A trial takes a share of the time so far, so that a long recovery can afford steady ones. */
#define SHORTEST_TRIAL_NS (300 * NS_PER_US)
#define LONGEST_TRIAL_NS (4 * NS_PER_MS)
#define TRIAL_SHARE 32
#define LEAST_TRIAL_RECORDS 8 /* for each thread */
#define FIRST_HOLD_NS (2 * NS_PER_MS)

/* A verdict is held for so many times its trials' length, and that doubles as it recurs. */
#define HOLD_FACTOR 8
#define MOST_HOLD_DOUBLINGS 3

#define IDLE_SHARE 4         /* threads wait often when they are idle for that part of the time, */
#define RECORDS_PER_WAIT 100 /* or when one in so many waits, for each thread that runs */
#define WORTH_MORE 1.2       /* the gain for which it keeps more threads than CPUs */
#define PAST_THE_PEAK 0.6

/* How much faster a busy thread may get among fewer. A number that could not win so is not tried. */
#define MOST_SPEEDUP 2
#define MOST_SPEEDUP_ALONE 5

void tuner_init(struct tuner *tuner, uint32_t most, uint32_t cpus, uint32_t logs, uint64_t now_ns)
{
    uint32_t usual = (uint32_t)min_u64(most, cpus);
    *tuner = (struct tuner){most, usual, logs, usual, now_ns + FIRST_HOLD_NS, .began_ns = now_ns};
}

static uint64_t trial_ns(const struct tuner *tuner, uint64_t now_ns)
{
    return min_u64(max_u64((now_ns - tuner->began_ns) / TRIAL_SHARE, SHORTEST_TRIAL_NS),
                   LONGEST_TRIAL_NS);
}

static void try_threads(struct tuner *tuner, unsigned stage, uint32_t threads, uint64_t now_ns)
{
    tuner->stage = stage;
    tuner->threads = threads;
    tuner->warm = false;
    tuner->due_ns = now_ns + trial_ns(tuner, now_ns) / 4;
}

static void hold(struct tuner *tuner, uint64_t now_ns)
{
    tuner->holds = tuner->best == tuner->held ? tuner->holds + 1 : 0;
    tuner->stage = TUNER_HOLDING;
    tuner->threads = tuner->held = tuner->best;
    tuner->due_ns = now_ns + ((now_ns - tuner->trials_began_ns) * HOLD_FACTOR
                              << min_u64(tuner->holds, MOST_HOLD_DOUBLINGS));
}

/* Where it can, it gives each log as many threads as the others. */
static uint32_t fewer(const struct tuner *tuner)
{
    uint32_t threads = tuner->logs;
    while (2 * threads < tuner->threads)
        threads *= 2;
    return threads < tuner->threads ? threads : tuner->threads / 2;
}

static void grow(struct tuner *tuner, uint64_t now_ns)
{
    if (tuner->best == tuner->threads && tuner->threads < tuner->most)
        try_threads(tuner, TUNER_GROWING, (uint32_t)min_u64(2 * tuner->threads, tuner->most),
                    now_ns);
    else
        hold(tuner, now_ns);
}

/* One thread shares nothing, and so may beat a few that do. `busy_rate` is of one that has work. */
static void shrink(struct tuner *tuner, double rate, double busy_rate, uint64_t now_ns)
{
    uint32_t next = rate < PAST_THE_PEAK * tuner->best_rate ? 1 : fewer(tuner);
    double speedup = next == 1 ? MOST_SPEEDUP_ALONE : MOST_SPEEDUP;
    if (tuner->threads == 1 || next * speedup * busy_rate < tuner->best_rate)
        hold(tuner, now_ns);
    else
        try_threads(tuner, TUNER_SHRINKING, next, now_ns);
}

static void end_trial(struct tuner *tuner, const struct tally *now)
{
    const struct tally *since = &tuner->since;
    uint64_t ns = now->now_ns - since->now_ns;
    double rate = (double)(now->done - since->done) / (double)ns;
    uint64_t blocked_ns = now->blocked_ns - since->blocked_ns,
             own = now->own_done - since->own_done;
    double busy_rate = (double)(own + 1) / (double)(ns + 1 - min_u64(blocked_ns, ns));
    bool starved = (now->starved_ns - since->starved_ns) * IDLE_SHARE > ns;
    bool waited = blocked_ns * IDLE_SHARE > ns ||
                  (now->own_waits - since->own_waits) * RECORDS_PER_WAIT > own * tuner->threads;
    double to_beat = tuner->best_rate * (tuner->stage == TUNER_GROWING ? WORTH_MORE : 1);
    if (tuner->stage == TUNER_WATCHING || (rate > to_beat && !starved)) {
        tuner->best = tuner->threads;
        tuner->best_rate = rate;
    }
    if (starved) /* the disks set the rate, so the trial says nothing */
        hold(tuner, now->now_ns);
    else if (tuner->stage == TUNER_SHRINKING || (tuner->stage == TUNER_WATCHING && waited))
        shrink(tuner, rate, busy_rate, now->now_ns);
    else
        grow(tuner, now->now_ns);
}

void tuner_step(struct tuner *tuner, const struct tally *tally)
{
    uint64_t now_ns = tally->now_ns;
    if (tuner->stage == TUNER_HOLDING) {
        tuner->trials_began_ns = now_ns;
        try_threads(tuner, TUNER_WATCHING, (uint32_t)max_u64(tuner->usual, tuner->threads), now_ns);
    } else if (!tuner->warm) {
        tuner->warm = true;
        tuner->since = *tally;
        tuner->due_ns = now_ns + trial_ns(tuner, now_ns);
    } else if (tally->done - tuner->since.done < (uint64_t)LEAST_TRIAL_RECORDS * tuner->threads) {
        tuner->due_ns = now_ns + trial_ns(tuner, now_ns);
    } else {
        end_trial(tuner, tally);
    }
}
