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

/* Returns the lanes that have risen, and sets *open to those whose batch is open. */
static uint64_t fold_ends(const struct batches *batches, const uint64_t *coarse, uint64_t *lv,
                          uint64_t *open)
{
    uint64_t raised = *open = 0;
    for (uint32_t i = 0; i < coarse_words(batches->logs->count); i++) {
        uint64_t word = __atomic_load_n(&coarse[i], __ATOMIC_ACQUIRE);
        FOR_EACH_LANE (bit, word & LANES_SET) {
            uint32_t log = i * LANES_PER_WORD + (uint32_t)bit / 8;
            uint64_t end = end_of(batches, log, number_in(word, log));
            if (end == BATCH_IS_OPEN) {
                *open |= UINT64_C(1) << log;
            } else if (end > lv[log]) {
                lv[log] = end;
                raised |= UINT64_C(1) << log;
            }
        }
    }
    return raised;
}

uint64_t batches_fold(const struct batches *batches, const uint64_t *coarse, uint64_t *lv)
{
    const struct log *logs = batches->logs->logs;
    uint64_t open, raised = fold_ends(batches, coarse, lv, &open);
    FOR_EACH_LANE (log, open)
        prefetch_for_read(&logs[log].next_lsn);
    FOR_EACH_LANE (log, open)
        lv[log] = max_u64(lv[log], log_next_lsn(&logs[log]));
    return raised | open;
}

uint64_t batches_fold_closed(const struct batches *batches, const uint64_t *coarse, uint64_t *lv)
{
    uint64_t open;
    fold_ends(batches, coarse, lv, &open);
    return open;
}
