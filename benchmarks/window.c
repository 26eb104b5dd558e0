/*
 * A run's first quarter is its ramp-up. The window is the rest of the time for which every worker
 * had work, so it holds neither the stragglers nor the drain that end a run.
 *
 * It counts transactions when they are run. Acknowledgements come in bursts, a flush or an epoch
 * later, and counting those would turn a scheme's latency into lost throughput.
 *
 * For a few milliseconds, however, the rings let workers run faster than the logs can follow. A
 * disk or a log's manager that needed L seconds for a run's N transactions cannot sustain more than
 * N / L a second, so the rate is never above that. If L is longer than the workers ran, they were
 * ahead of the logs, and N / L is the rate itself. The window's count would then only say how many
 * times a full ring happened to be emptied in it.
 */
#include "benchmarks/window.h"

#include "platform/clock.h"

#define RAMP_UP_SHARE 4

/* Keeps every second point, so a trail covers a run of any length. */
static void thin_out(struct trail *trail)
{
    for (size_t i = 1; i < TRAIL_POINTS / 2; i++)
        trail->points[i] = trail->points[2 * i];
    trail->points[TRAIL_POINTS / 2] = trail->points[trail->last];
    trail->last = TRAIL_POINTS / 2;
    trail->spacing_ns = trail->points[trail->last].ns / trail->last;
}

void trail_add(struct trail *trail, uint64_t ns, uint64_t txns)
{
    const struct trail_point *last = &trail->points[trail->last];
    assert(ns >= last->ns && txns >= last->txns);
    /* The last point moves along until it is far enough from the one before. */
    if (trail->last == 0 || last->ns - last[-1].ns >= trail->spacing_ns) {
        if (trail->last == TRAIL_POINTS - 1)
            thin_out(trail);
        trail->last++;
    }
    trail->points[trail->last] = (struct trail_point){ns, txns};
}

/* Between two points, a worker is taken to have run at an even pace. */
static double txns_at(const struct trail *trail, uint64_t ns)
{
    for (uint32_t i = 0; i < trail->last; i++) {
        const struct trail_point *from = &trail->points[i], *to = from + 1;
        if (ns < to->ns)
            return (double)from->txns + (double)(to->txns - from->txns) * (double)(ns - from->ns) /
                                            (double)(to->ns - from->ns);
    }
    return (double)trail->points[trail->last].txns;
}

struct window window_of(uint64_t loaded_ns)
{
    return (struct window){.start_ns = loaded_ns / RAMP_UP_SHARE, .end_ns = loaded_ns};
}

void window_count(struct window *window, const struct trail *trail)
{
    window->txns += txns_at(trail, window->end_ns) - txns_at(trail, window->start_ns);
}

static double per_second(double txns, uint64_t ns)
{
    return ns ? txns * NS_PER_S / (double)ns : 0;
}

double window_rate(const struct window *window, uint64_t committed, uint64_t log_ns,
                   bool *log_is_limit)
{
    double run = per_second(window->txns, window->end_ns - window->start_ns);
    double sustained = per_second((double)committed, log_ns);
    *log_is_limit = sustained > 0 && (log_ns > window->end_ns || sustained < run);
    return *log_is_limit ? sustained : run;
}
