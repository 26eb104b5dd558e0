#include "logging/schemes/batches.h"

void batches_init(struct batches *batches, const struct log_set *logs)
{
    batches->logs = logs;
    for (uint32_t i = 0; i < MAX_COARSE_WORDS; i++)
        batches->open[i] = LANES_SET;
    for (uint32_t log = 0; log < logs->count; log++)
        batches->ends[log][0] = BATCH_IS_OPEN;
}

static uint32_t number_in(uint64_t word, uint32_t log)
{
    return (word >> log % LANES_PER_WORD * 8) % BATCH_NUMBERS;
}

static uint64_t lane_of(uint32_t log, uint32_t number)
{
    return EACH_LANE(BATCH_NUMBERS | number % BATCH_NUMBERS) & coarse_lane_mask(log);
}

static uint64_t end_of(const struct batches *batches, uint32_t log, uint32_t number)
{
    /* Pairs with batches_close, so that the LSNs up to an end have been reserved. */
    return __atomic_load_n(&batches->ends[log][number % BATCH_NUMBERS], __ATOMIC_ACQUIRE);
}

void batches_close(struct batches *batches, uint32_t log)
{
    const struct log_set *logs = batches->logs;
    uint32_t open = number_in(batches_open(batches, log / LANES_PER_WORD), log);
    if (end_of(batches, log, open - 1) > lv_lane(logs->plv, log))
        return;
    uint64_t *ends = batches->ends[log];
    assert(end_of(batches, log, open) == BATCH_IS_OPEN);
    __atomic_store_n(&ends[(open + 1) % BATCH_NUMBERS], BATCH_IS_OPEN, __ATOMIC_RELAXED);
    PAUSE("batches.closing");
    __atomic_fetch_xor(&batches->open[log / LANES_PER_WORD],
                       lane_of(log, open) ^ lane_of(log, open + 1), __ATOMIC_SEQ_CST);
    PAUSE("batches.opened");
    __atomic_store_n(&ends[open], log_next_lsn(&logs->logs[log]), __ATOMIC_RELEASE);
}

uint64_t batches_covering(const struct batches *batches, uint32_t log, uint64_t lsn)
{
    uint32_t number = number_in(batches_open(batches, log / LANES_PER_WORD), log);
    for (int age = 0; age < 2; age++, number--) { /* further back, all is durable */
        uint64_t end = end_of(batches, log, number - 1);
        if (end < lsn || end == BATCH_IS_OPEN)
            break;
    }
    return lane_of(log, number);
}

/* `bit` is the top bit of a lane in word `i`. */
static uint32_t log_at(uint32_t i, uint64_t bit)
{
    return i * LANES_PER_WORD + (uint32_t)bit / 8;
}

uint64_t batches_fold(const struct batches *batches, const uint64_t *coarse, uint64_t *lv)
{
    const struct log_set *logs = batches->logs;
    uint64_t lanes = 0, open = 0;
    for (uint32_t i = 0; i < coarse_words(logs->count); i++) {
        uint64_t word = __atomic_load_n(&coarse[i], __ATOMIC_ACQUIRE);
        FOR_EACH_LANE (bit, word & LANES_SET) {
            uint32_t log = log_at(i, bit);
            uint64_t end = end_of(batches, log, number_in(word, log));
            lanes |= UINT64_C(1) << log;
            if (end != BATCH_IS_OPEN) {
                lv[log] = max_u64(lv[log], end);
                continue;
            }
            open |= UINT64_C(1) << log;
            prefetch_for_read(&logs->logs[log].next_lsn);
        }
    }
    FOR_EACH_LANE (log, open)
        lv[log] = max_u64(lv[log], log_next_lsn(&logs->logs[log]));
    return lanes;
}

/* Whether the log has records beyond that LSN. It reads the log's next LSN only once for a flush. */
static bool has_more(struct batches *batches, uint32_t log, uint64_t lsn)
{
    if (lv_lane(batches->reserved, log) > lsn)
        return true;
    uint64_t next = log_next_lsn(&batches->logs->logs[log]);
    lv_raise(batches->reserved, log, next);
    return next > lsn;
}

uint64_t batches_pending(struct batches *batches, const uint64_t *coarse)
{
    uint64_t pending = 0;
    for (uint32_t i = 0; i < coarse_words(batches->logs->count); i++) {
        FOR_EACH_LANE (bit, coarse_pending(coarse[i], batches_open(batches, i)) & LANES_SET) {
            uint32_t log = log_at(i, bit);
            uint64_t durable = lv_lane(batches->logs->plv, log);
            uint64_t end = end_of(batches, log, number_in(coarse[i], log));
            bool waits = end == BATCH_IS_OPEN ? has_more(batches, log, durable) : end > durable;
            pending |= (uint64_t)waits << log;
        }
    }
    return pending;
}
