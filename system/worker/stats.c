/* The workers' statistics. */
#include "platform/counter.h"
#include "system/worker/private.h"

#define FIELD(name) offsetof(struct taurus_worker, name)
#define TIME(activity) FIELD(output.stopwatch.totals[activity])

static const struct named_counter COUNTS[] = {
    {"aborts", FIELD(output.aborts)},
    {"ended_txns", FIELD(ended_txns)},
    {"piled_txns", FIELD(piled_txns)},
    {"records", FIELD(output.tally.records)},
    {"log_bytes", FIELD(output.tally.bytes)},
    {"lv_bytes", FIELD(output.tally.lv_bytes)},
    {0},
};

/* In clock ticks. */
static const struct named_counter TIMES[] = {
    {"time_procedure", TIME(TIME_PROCEDURE)},
    {"time_index", TIME(TIME_INDEX)},
    {"time_locks", TIME(TIME_LOCKS)},
    {"time_lv", TIME(TIME_LV)},
    {"time_log", TIME(TIME_LOG)},
    {"time_waits", TIME(TIME_WAITS)},
    {"time_aborts", TIME(TIME_ABORTS)},
    {"time_overhead", FIELD(output.stopwatch.overhead)},
    {0},
};

#define PROCEDURE_TIME "time_of_"

static uint64_t sum(const struct workers *workers, const struct named_counter *named)
{
    uint64_t total = 0;
    for (uint32_t i = 0, count = workers_count(workers); i < count; i++)
        total += counter_in(workers->all[i], named);
    return total;
}

uint64_t workers_work_ns(const struct workers *workers)
{
    return sum(workers, &(struct named_counter){.offset = FIELD(meter.work_ns)});
}

uint64_t workers_acknowledged_writes(const struct workers *workers)
{
    return sum(workers, &(struct named_counter){.offset = FIELD(backlog.acknowledged_writes)});
}

/* Of all its versions. */
static bool add_procedure_ticks(const struct workers *workers, const char *name, uint64_t *ticks)
{
    const struct catalog *catalog = &workers->engine->catalog;
    bool found = false;
    for (uint32_t p = 0; p < catalog->procedure_count; p++) {
        if (strcmp(catalog->procedures[p].name, name) != 0)
            continue;
        found = true;
        for (uint32_t i = 0, count = workers_count(workers); i < count; i++)
            *ticks += counter_get(&workers->all[i]->procedure_ticks[p]);
    }
    return found;
}

bool workers_stat(const struct workers *workers, const char *name, uint64_t *value)
{
    const struct named_counter *named = counter_named(COUNTS, name);
    if (named) {
        *value = sum(workers, named);
        return true;
    }
    named = counter_named(TIMES, name);
    uint64_t ticks = named ? sum(workers, named) : 0;
    if (!named && (strncmp(name, PROCEDURE_TIME, strlen(PROCEDURE_TIME)) != 0 ||
                   !add_procedure_ticks(workers, name + strlen(PROCEDURE_TIME), &ticks)))
        return false;
    if ((int64_t)ticks < 0) /* next to nothing, less the stopwatch's cost */
        ticks = 0;
    *value = (uint64_t)((double)ticks * (double)(clock_now_ns() - workers->born_ns) /
                        (double)(clock_ticks() - workers->born_ticks + 1));
    return true;
}
