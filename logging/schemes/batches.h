/*
 * Batches let one byte stand for an upper bound of an LSN.
 *
 * A log's records are grouped in numbered *batches*. Before a flush, the log's manager closes the
 * open batch. It opens the next one, and then notes every log's next LSN as the *end* of the old
 * one.
 *
 * A *coarse LV* has 16 lanes of one byte. A lane is 0, or has the number of a batch and stands for
 * that batch's end in the lane's log. With more than 16 logs, logs i, i + 16 and so on share a lane
 * and its batches.
 *
 * Invariants:
 *   1. Every LSN that was reserved before a thread read "batch n is open" is at most the end of n.
 *      This holds because the end is noted only after the next batch has been opened.
 *   2. A batch is closed only once the one before it is durable. So only the open batch and the one
 *      before it may not be durable, and the open batches' numbers tell which lanes can be dropped.
 *
 * Numbers repeat after 128 batches. A very old batch is then taken for a later one, which adds a
 * dependency and never loses one.
 */
#pragma once

#include "logging/log.h"

#define BATCH_NUMBERS 128
#define COARSE_LANES 16

/* A lane that is set has its top bit set, and its number below. Eight are worked on at once. */
#define LANES_PER_WORD 8
#define COARSE_WORDS (COARSE_LANES / LANES_PER_WORD)
#define EACH_LANE(byte) (UINT64_C(0x0101010101010101) * (byte))
#define LANES_SET EACH_LANE(BATCH_NUMBERS)
#define LANE_NUMBERS EACH_LANE(BATCH_NUMBERS - 1)

struct batches {
    const struct log_set *logs;
    uint64_t *ends; /* an LV for each lane and number; NULL if memory was short */

    alignas(CACHE_LINE) uint64_t open[COARSE_WORDS]; /* a coarse LV with every lane set */
    alignas(CACHE_LINE) uint64_t reserved[MAX_LOGS]; /* each log's next LSN, at some time */
    alignas(CACHE_LINE) struct latch closing[COARSE_LANES];
};

/* A batch's name is its lane * BATCH_NUMBERS + its number. */
#define BATCH_NAMES (COARSE_LANES * BATCH_NUMBERS)

/* Sets zeroed batches up. */
void batches_init(struct batches *batches, const struct log_set *logs);
void batches_destroy(struct batches *batches);

/* For the thread that is about to flush this log. */
void batches_close(struct batches *batches, uint32_t log);

/* The word of a coarse LV that has a log's lane. */
static inline uint32_t coarse_word_of(uint32_t log)
{
    return log % COARSE_LANES / LANES_PER_WORD;
}

/* All bits of a log's lane, in the word that coarse_word_of gives. */
static inline uint64_t coarse_lane_mask(uint32_t log)
{
    return UINT64_C(0xff) << log % LANES_PER_WORD * 8;
}

/* Read it after the words that it is to judge, so that none of their batches is later. */
static inline uint64_t batches_open(const struct batches *batches, uint32_t word)
{
    /* Pairs with the change in batches_close, as the reservations do with its loads. */
    return __atomic_load_n(&batches->open[word], __ATOMIC_SEQ_CST);
}

/* The name of a log's open batch. */
uint32_t batches_open_name(const struct batches *batches, uint32_t log);

/* For each lane, how many batches have been closed since its own was opened. */
static inline uint64_t coarse_ages(uint64_t word, uint64_t open)
{
    return (open - (word & LANE_NUMBERS)) & LANE_NUMBERS;
}

/* The lanes of `word` for which `bits` has the top bit set. The others are 0. */
static inline uint64_t coarse_select(uint64_t word, uint64_t bits)
{
    return word & ((bits & LANES_SET) >> 7) * 0xff;
}

/* The lanes whose batches may not be durable. The others are 0. */
static inline uint64_t coarse_pending(uint64_t word, uint64_t open)
{
    return coarse_select(word, ~(coarse_ages(word, open) + EACH_LANE(BATCH_NUMBERS - 2)));
}

/* The later batch in each lane. */
static inline uint64_t coarse_max(uint64_t a, uint64_t b, uint64_t open)
{
    uint64_t b_is_not_later = (coarse_ages(b, open) | LANES_SET) - coarse_ages(a, open);
    return a ^ coarse_select(a ^ b, b & ~(a & b_is_not_later));
}

/* Raises a coarse LV to cover an LSN that has been reserved, and was not durable. */
void batches_cover(const struct batches *batches, uint64_t *coarse, uint32_t log, uint64_t lsn);

/*
 * Raises `lanes` of `lv` to the end of a batch. An open batch has no end yet, so the logs' next LSNs
 * stand in. They are slow to read, since each log's workers write them at every commit.
 */
void batches_fold_end(const struct batches *batches, uint32_t name, uint64_t lanes, uint64_t *lv);

/* Raises `lv` to the end of each batch in a coarse LV, and returns the lanes of those logs. */
uint64_t batches_fold(const struct batches *batches, const uint64_t *coarse, uint64_t *lv);

/* The logs in which a coarse LV is not durable yet, a bit for each. Each of them will flush again. */
uint64_t batches_pending(struct batches *batches, const uint64_t *coarse);
