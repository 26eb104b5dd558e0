#include "recovery/tuner.h"

/* The share of their time for which threads are busy: more are called above one, fewer below. */
#define CROWDED 0.75
#define ROOMY 0.55

/* One thread is tried where fewer than so many are busy at a time, and those are not nearly all. */
#define FEW_BUSY 3
#define NEARLY_ALL 0.9

/* Counts of samples. */
#define TRIAL 3
#define BETWEEN_TRIALS 64

void tuner_init(struct tuner *tuner, uint32_t most, uint32_t cpus)
{
    uint32_t usual = (uint32_t)min_u64(most, cpus);
    *tuner = (struct tuner){most, cpus, .threads = usual, .crowd = usual};
}

/* Halving the number of CPUs tends to give that of the cores, and then that of one node's cores. */
static uint32_t fewer(const struct tuner *tuner)
{
    uint32_t threads = (uint32_t)max_u64(tuner->cpus, tuner->crowd / 2);
    while (threads >= tuner->crowd)
        threads /= 2;
    return (uint32_t)max_u64(threads, min_u64(tuner->cpus, 2));
}

static uint32_t more(const struct tuner *tuner)
{
    uint32_t threads = (uint32_t)max_u64(tuner->cpus, 2 * tuner->crowd);
    if (tuner->crowd < tuner->cpus)
        for (threads = tuner->cpus; threads / 2 > tuner->crowd;)
            threads /= 2;
    return (uint32_t)min_u64(threads, tuner->most);
}

/* `busy` threads have had work on average, and they have used so many CPUs. */
static void size_crowd(struct tuner *tuner, double busy, double cpus_used)
{
    /* More threads than CPUs help only if procedures sleep. */
    bool has_cpus = tuner->crowd < tuner->cpus || 2 * cpus_used < tuner->cpus;
    if (busy > CROWDED * tuner->crowd && has_cpus)
        tuner->crowd = more(tuner);
    else if (busy < ROOMY * fewer(tuner))
        tuner->crowd = fewer(tuner);
    tuner->threads = tuner->crowd;
}

static bool other_is_due(const struct tuner *tuner)
{
    return tuner->age >= TRIAL &&
           (!tuner->other_rate || tuner->other_rate > tuner->rate || tuner->age >= BETWEEN_TRIALS);
}

static void take_sample(struct tuner *tuner, double busy, double cpus_used, double rate)
{
    if (tuner->age++ >= TRIAL)
        tuner->rate += (rate - tuner->rate) / 8;
    else if (rate > tuner->rate)
        tuner->rate = rate;
    bool is_alone = tuner->threads < tuner->crowd;
    bool few_are_busy = busy < FEW_BUSY && busy < NEARLY_ALL * tuner->crowd;
    uint32_t before = tuner->threads;
    if (!is_alone)
        size_crowd(tuner, busy, cpus_used);
    if ((is_alone || (few_are_busy && before == tuner->threads)) && other_is_due(tuner)) {
        tuner->threads = is_alone ? tuner->crowd : 1;
        tuner->other_rate = tuner->rate;
        tuner->rate = tuner->age = 0;
    }
}

void tuner_take(struct tuner *tuner, const struct stretch *stretch)
{
    struct stretch *sum = &tuner->sum;
    assert(stretch->ns && stretch->blocked_ns <= stretch->ns);
    tuner->busy += 1 - (double)stretch->blocked_ns / (double)stretch->ns;
    sum->ns += stretch->ns;
    sum->cpu_ns += stretch->cpu_ns;
    sum->done += stretch->done;
    if (++tuner->reports < tuner->threads)
        return;
    double ns = (double)sum->ns / tuner->threads;
    take_sample(tuner, tuner->busy, (double)sum->cpu_ns / ns, (double)sum->done / ns);
    tuner->busy = tuner->reports = 0;
    *sum = (struct stretch){0};
}
