#include "benchmarks/ycsb/zipf.h"

#include <math.h>

uint32_t zipf_chance(const struct zipf *zipf, uint64_t first, uint64_t rank)
{
    return (uint32_t)(pow((double)first / (double)rank, zipf->theta) * UINT32_MAX);
}

/* Vose's method: each column that is too low is topped up from one that is too high. */
static void fill_columns(struct zipf *zipf, double *heights)
{
    uint32_t low[ZIPF_MAX_STEPS], high[ZIPF_MAX_STEPS];
    uint32_t lows = 0, highs = 0;
    /* Downwards, so that the empty step 0 is topped up first, and rounding cannot leave it out. */
    for (uint32_t step = (uint32_t)zipf->step_count; step-- > 0;) {
        zipf->steps[step].alias = step;
        if (heights[step] < 1)
            low[lows++] = step;
        else
            high[highs++] = step;
    }
    while (lows > 0 && highs > 0) {
        uint32_t taker = low[--lows], giver = high[highs - 1];
        zipf->steps[taker].own = (uint64_t)(heights[taker] * 0x1p64);
        zipf->steps[taker].alias = giver;
        heights[giver] -= 1 - heights[taker];
        if (heights[giver] < 1)
            low[lows++] = high[--highs];
    }
}

void zipf_init(struct zipf *zipf, uint64_t ranks, double theta)
{
    assert(ranks >= 1 && ranks <= ZIPF_MAX_RANKS && theta >= 0);
    *zipf = (struct zipf){.ranks = ranks, .theta = theta};

    double heights[ZIPF_MAX_STEPS] = {0};
    double total = 0;
    uint64_t step = 1;
    for (; zipf_step_first(step) <= ranks; step++) {
        uint64_t first = zipf_step_first(step), next = zipf_step_first(step + 1);
        heights[step] = (double)(next - first) * pow((double)first, -theta);
        total += heights[step];
        zipf->steps[step].sure = zipf_chance(zipf, first, next - 1);
    }
    zipf->step_count = step;
    while (--step > 0)
        heights[step] *= (double)zipf->step_count / total;
    fill_columns(zipf, heights);
}
