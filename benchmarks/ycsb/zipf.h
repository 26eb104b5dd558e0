/*
 * Draws ranks from 1 to n with probability proportional to rank^-theta, for any theta >= 0.
 *
 * The ranks are cut into steps as floating-point numbers are: one step for each rank below 32, and
 * then 16 steps for each doubling. A draw picks a step from an alias table, as if all its ranks
 * were as likely as its first, picks a rank in it evenly, and keeps that rank with probability
 * (first / rank)^theta. So the result is exact, and setting up costs O(log n). The curve falls
 * little across a step, so nearly every draw is kept without computing the power.
 */
#pragma once

#include "benchmarks/random.h"

#define ZIPF_MAX_RANKS ((UINT64_C(1) << 36) - 1)
#define ZIPF_STEP_BITS 4
#define ZIPF_MAX_STEPS ((36 - ZIPF_STEP_BITS + 1) << ZIPF_STEP_BITS)

/* Constant after zipf_init, so threads may share it. */
struct zipf {
    uint64_t ranks;
    double theta;
    uint64_t step_count;
    struct zipf_step {
        uint64_t own;  /* the share of its column that it keeps, in units of 2^-64 */
        uint32_t sure; /* all its ranks are kept with at least this chance, in units of 2^-32 */
        uint32_t alias;
    } steps[ZIPF_MAX_STEPS];
};

void zipf_init(struct zipf *zipf, uint64_t ranks, double theta);

/* A step has 2^shift ranks. */
static inline uint64_t zipf_step_shift(uint64_t step)
{
    return max_u64(step >> ZIPF_STEP_BITS, 1) - 1;
}

static inline uint64_t zipf_step_first(uint64_t step)
{
    uint64_t shift = zipf_step_shift(step);
    return (step - (shift << ZIPF_STEP_BITS)) << shift;
}

/* The chance of keeping a rank, in units of 2^-32, less one. */
uint32_t zipf_chance(const struct zipf *zipf, uint64_t first, uint64_t rank);

ALWAYS_INLINE uint64_t zipf_draw(const struct zipf *zipf, struct random *random)
{
    for (;;) {
        unsigned __int128 place = (unsigned __int128)random_next(random) * zipf->step_count;
        uint64_t column = (uint64_t)(place >> 64);
        /* A mask, because a branch here could not be predicted. */
        uint64_t aliased = -(uint64_t)((uint64_t)place >= zipf->steps[column].own);
        uint64_t step = column ^ ((column ^ zipf->steps[column].alias) & aliased);

        uint64_t bits = random_next(random);
        uint64_t first = zipf_step_first(step);
        uint64_t rank = first + (bits & ((UINT64_C(1) << zipf_step_shift(step)) - 1));
        uint32_t dice = (uint32_t)(bits >> 32);
        if (LIKELY(rank <= zipf->ranks) &&
            (LIKELY(dice <= zipf->steps[step].sure) || dice <= zipf_chance(zipf, first, rank)))
            return rank;
    }
}
