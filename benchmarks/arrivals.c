/*
 * The workers take even arrivals in turn. With Poisson arrivals each worker draws its own gaps from
 * the exponential distribution, and such streams together are a Poisson stream of the whole rate.
 */
#include "benchmarks/arrivals.h"

#include "platform/clock.h"

#include <math.h>

static double draw_gap_ns(struct arrivals *arrivals)
{
    return -log1p(-random_unit(&arrivals->random)) * arrivals->gap_ns;
}

struct arrivals arrivals_new(enum spacing spacing, double rate, uint64_t seed, uint32_t worker,
                             uint32_t workers)
{
    assert(rate > 0 && worker < workers);
    /* The seed is inverted, so that the gaps do not follow the worker's requests. */
    struct arrivals arrivals = {.spacing = spacing,
                                .gap_ns = NS_PER_S / rate * workers,
                                .first_ns = NS_PER_S / rate * worker,
                                .random = random_new(~seed, worker)};
    arrivals.next_ns = spacing == SPACING_EVEN ? arrivals.first_ns : draw_gap_ns(&arrivals);
    return arrivals;
}

uint64_t arrivals_take(struct arrivals *arrivals)
{
    uint64_t ns = arrivals_next(arrivals);
    arrivals->passed++;
    arrivals->next_ns = arrivals->spacing == SPACING_EVEN
                            ? arrivals->first_ns + (double)arrivals->passed * arrivals->gap_ns
                            : arrivals->next_ns + draw_gap_ns(arrivals);
    return ns;
}
