#include "logging/schemes/batches.h"

#include "platform/memory.h"

#define NOT_ENDED UINT64_MAX /* in each lane of an open batch's end */

static size_t ends_bytes(const struct log_set *logs)
{
    return (size_t)BATCH_NAMES * logs->count * sizeof(uint64_t);
}

static uint64_t *end_of(const struct batches *batches, uint32_t name)
{
    assert(name < BATCH_NAMES);
    return batches->ends + (size_t)name * batches->logs->count;
}

static uint64_t end_in(const struct batches *batches, uint32_t name, uint64_t log)
{
    /* Pairs with batches_close, so that the LSNs up to an end have been reserved. */
    return __atomic_load_n(end_of(batches, name) + log, __ATOMIC_ACQUIRE);
}

/* The batch that a word of a coarse LV has for that log, or one so many after it. */
static uint32_t name_in(uint64_t word, uint64_t log, int later)
{
    uint32_t number = (uint32_t)(word >> log % LANES_PER_WORD * 8) + (uint32_t)later;
    return log % COARSE_LANES * BATCH_NUMBERS + number % BATCH_NUMBERS;
}

/* A word of a coarse LV that has only this batch. */
static uint64_t word_with(uint32_t name)
{
    return EACH_LANE(BATCH_NUMBERS | name % BATCH_NUMBERS) & coarse_lane_mask(name / BATCH_NUMBERS);
}

static uint64_t logs_sharing_lane(const struct batches *batches, uint64_t log)
{
    static_assert(COARSE_LANES == 16, "the bits below are 16 apart");
    return UINT64_C(0x0001000100010001) << log % COARSE_LANES & lv_all_lanes(batches->logs->shape);
}

static void prepare(struct batches *batches, uint32_t name)
{
    for (uint32_t log = 0; log < batches->logs->count; log++)
        __atomic_store_n(end_of(batches, name) + log, NOT_ENDED, __ATOMIC_RELAXED);
}

void batches_init(struct batches *batches, const struct log_set *logs)
{
    batches->logs = logs;
    batches->ends = memory_map(ends_bytes(logs), ANY_NODE);
    for (uint32_t i = 0; i < COARSE_WORDS; i++)
        batches->open[i] = LANES_SET;
    for (uint32_t log = 0; batches->ends && log < logs->count; log++)
        prepare(batches, batches_open_name(batches, log));
}

void batches_destroy(struct batches *batches)
{
    if (batches->ends)
        memory_unmap(batches->ends, ends_bytes(batches->logs));
}

uint32_t batches_open_name(const struct batches *batches, uint32_t log)
{
    return name_in(batches_open(batches, coarse_word_of(log)), log, 0);
}

static void close_lane(struct batches *batches, uint32_t log)
{
    const struct log_set *logs = batches->logs;
    uint64_t open = batches_open(batches, coarse_word_of(log));
    /* mutant: batch-durable */
    FOR_EACH_LANE (i, logs_sharing_lane(batches, log))
        if (end_in(batches, name_in(open, log, -1), i) > lv_lane(logs->plv, (uint32_t)i))
            return;
    uint32_t old = name_in(open, log, 0), next = name_in(open, log, 1);
    assert(end_in(batches, old, log) == NOT_ENDED);
    prepare(batches, next);
    PAUSE("batches.closing"); /* mutant: batch-end */
    __atomic_fetch_add(&batches->open[coarse_word_of(log)], word_with(next) - word_with(old),
                       __ATOMIC_SEQ_CST);
    PAUSE("batches.opened");
    for (uint32_t i = 0; i < logs->count; i++)
        __atomic_store_n(end_of(batches, old) + i, log_next_lsn(&logs->logs[i]), __ATOMIC_RELEASE);
}

void batches_close(struct batches *batches, uint32_t log)
{
    struct latch *latch = &batches->closing[log % COARSE_LANES];
    if (!batches->ends || !latch_try(latch))
        return;
    close_lane(batches, log);
    latch_release(latch);
}

void batches_cover(const struct batches *batches, uint64_t *coarse, uint32_t log, uint64_t lsn)
{
    uint32_t i = coarse_word_of(log);
    uint64_t open = batches_open(batches, i), end = end_in(batches, name_in(open, log, -1), log);
    bool is_in_previous = lsn <= end && end != NOT_ENDED;
    coarse[i] = coarse_max(coarse[i], word_with(name_in(open, log, -is_in_previous)), open);
}

void batches_fold_end(const struct batches *batches, uint32_t name, uint64_t lanes, uint64_t *lv)
{
    const struct log *logs = batches->logs->logs;
    uint64_t open = 0;
    FOR_EACH_LANE (log, lanes) {
        uint64_t end = end_in(batches, name, log);
        if (end != NOT_ENDED) {
            lv[log] = max_u64(lv[log], end);
            continue;
        }
        open |= UINT64_C(1) << log;
        prefetch_for_read(&logs[log].next_lsn);
    }
    FOR_EACH_LANE (log, open)
        lv[log] = max_u64(lv[log], log_next_lsn(&logs[log]));
}

uint64_t batches_fold(const struct batches *batches, const uint64_t *coarse, uint64_t *lv)
{
    uint64_t all = 0;
    for (uint32_t i = 0; i < COARSE_WORDS; i++) {
        FOR_EACH_LANE (bit, coarse[i] & LANES_SET) {
            uint64_t lane = i * LANES_PER_WORD + bit / 8, logs = logs_sharing_lane(batches, lane);
            batches_fold_end(batches, name_in(coarse[i], lane, 0), logs, lv);
            all |= logs;
        }
    }
    return all;
}

/* It reads the next LSN of a log whose batch is open only once for a flush. */
static bool is_durable(struct batches *batches, uint32_t name, uint32_t log)
{
    uint64_t durable = lv_lane(batches->logs->plv, log), end = end_in(batches, name, log);
    if (end != NOT_ENDED) /* mutant: open-batch */
        return end <= durable;
    if (lv_lane(batches->reserved, log) > durable)
        return false;
    uint64_t next = log_next_lsn(&batches->logs->logs[log]);
    lv_raise(batches->reserved, log, next);
    return next <= durable;
}

uint64_t batches_pending(struct batches *batches, const uint64_t *coarse)
{
    uint64_t pending = 0;
    for (uint32_t i = 0; i < COARSE_WORDS; i++)
        FOR_EACH_LANE (bit, coarse_pending(coarse[i], batches_open(batches, i)) & LANES_SET)
            FOR_EACH_LANE (log, logs_sharing_lane(batches, i * LANES_PER_WORD + bit / 8))
                if (!is_durable(batches, name_in(coarse[i], log, 0), (uint32_t)log))
                    pending |= UINT64_C(1) << log;
    return pending;
}
