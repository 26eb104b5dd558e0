#include "recovery/tuner.h"

/*
 * It calls more threads above the first share of busy time, and makes do with fewer if those would stay
 * below the second. An idle thread is of use, since a record that becomes ready then seldom finds its
 * owner at another. But to have one node for all threads, or a core for each, is worth more.
 */
#define CROWDED 0.88
#define ROOMY 0.85
#define CROWDED_ON_ONE_NODE 0.5
#define ROOMY_ON_ONE_NODE 0.2

/* One thread is tried where fewer than so many are busy at a time, and those are not nearly all. */
#define FEW_BUSY 2.5
#define NEARLY_ALL 0.9

#define SAMPLE_REPORTS 24 /* or one for each thread, if that is fewer */

/* Counts of samples. */
#define TRIAL 3
#define BETWEEN_TRIALS 64

void tuner_init(struct tuner *tuner, struct tuner_limits limits, uint32_t threads)
{
    threads = (uint32_t)min_u64(threads, limits.most);
    *tuner = (struct tuner){limits, .threads = threads, .crowd = threads};
}

/* Halving the number of CPUs tends to give that of the cores, and then that of one node's cores. */
static uint32_t fewer(const struct tuner *tuner)
{
    uint32_t threads = (uint32_t)max_u64(tuner->limits.cpus, tuner->crowd / 2);
    while (threads >= tuner->crowd)
        threads /= 2;
    return (uint32_t)max_u64(threads, min_u64(tuner->limits.cpus, 2));
}

static uint32_t more(const struct tuner *tuner)
{
    uint32_t threads = (uint32_t)max_u64(tuner->limits.cpus, 2 * tuner->crowd);
    if (tuner->crowd < tuner->limits.cpus)
        for (threads = tuner->limits.cpus; threads / 2 > tuner->crowd;)
            threads /= 2;
    return (uint32_t)min_u64(threads, tuner->limits.most);
}

/* `busy` threads have had work on average, and they have used so many CPUs. */
static void size_crowd(struct tuner *tuner, double busy, double cpus_used)
{
    /* More threads than CPUs help only if procedures sleep. */
    bool has_cpus = tuner->crowd < tuner->limits.cpus || 2 * cpus_used < tuner->limits.cpus;
    uint32_t less = fewer(tuner), near = tuner->limits.near;
    if (busy > (tuner->crowd < near ? CROWDED_ON_ONE_NODE : CROWDED) * tuner->crowd && has_cpus)
        tuner->crowd = more(tuner);
    else if (tuner->usual_busy < (less < near ? ROOMY_ON_ONE_NODE : ROOMY) * less)
        tuner->crowd = less;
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
    if (!is_alone)
        tuner->usual_busy += (busy - tuner->usual_busy) / (tuner->usual_busy ? 4 : 1);
    bool few_are_busy =
        tuner->usual_busy < FEW_BUSY && tuner->usual_busy < NEARLY_ALL * tuner->crowd;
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
    if (++tuner->reports < min_u64(tuner->threads, SAMPLE_REPORTS))
        return;
    double ns = (double)sum->ns / tuner->threads;
    if (sum->done) /* or else all have waited for one that has lost its CPU */
        take_sample(tuner, tuner->busy * tuner->threads / tuner->reports, (double)sum->cpu_ns / ns,
                    (double)sum->done / ns);
    tuner->busy = tuner->reports = 0;
    *sum = (struct stretch){0};
}
