/*
 * Coarse LVs, which take one byte for each log.
 *
 * A log's records are grouped in *batches*. Before a flush, the manager closes the open batch: it
 * opens the next one, and then notes the log's next LSN as the end of the old one. So an LSN that was
 * reserved before a thread read "batch n is open" is at most the end of n. A lane of a coarse LV is 0,
 * or the number of a batch, and stands for that batch's end.
 *
 * The manager closes a batch only once the one before it is durable. So all batches but the last two
 * are durable, and the numbers of the open batches are all that is needed to judge a coarse LV.
 *
 * Numbers repeat after 128 batches. A very old lane is then taken for a later batch, which adds a
 * dependency and never loses one.
 */
#pragma once

#include "logging/log.h"

#define BATCH_NUMBERS 128
#define BATCH_IS_OPEN UINT64_MAX /* in place of its end */

/* A lane that is set has its top bit set, and its number below. Eight are worked on at once. */
#define LANES_PER_WORD 8
#define MAX_COARSE_WORDS (MAX_LOGS / LANES_PER_WORD)
#define EACH_LANE(byte) (UINT64_C(0x0101010101010101) * (byte))
#define LANES_SET EACH_LANE(BATCH_NUMBERS)
#define LANE_NUMBERS EACH_LANE(BATCH_NUMBERS - 1)

struct batches {
    const struct log_set *logs;
    alignas(CACHE_LINE) uint64_t open[MAX_COARSE_WORDS]; /* a coarse LV with every lane set */
    alignas(CACHE_LINE) uint64_t reserved[MAX_LOGS];     /* each log's next LSN, at some time */
    alignas(CACHE_LINE) uint64_t ends[MAX_LOGS][BATCH_NUMBERS];
};

/* Sets zeroed batches up. */
void batches_init(struct batches *batches, const struct log_set *logs);

/* For the thread that is about to flush this log. */
void batches_close(struct batches *batches, uint32_t log);

static inline uint32_t coarse_words(uint32_t logs)
{
    return (logs + LANES_PER_WORD - 1) / LANES_PER_WORD;
}

/* All bits of a log's lane, in the word that has it. */
static inline uint64_t coarse_lane_mask(uint32_t log)
{
    return UINT64_C(0xff) << log % LANES_PER_WORD * 8;
}

/* Read it after the words that it is to judge, so that none of their batches is later. */
static inline uint64_t batches_open(const struct batches *batches, uint32_t word)
{
    /* Pairs with the change in batches_close, as the reservations do with its load. */
    return __atomic_load_n(&batches->open[word], __ATOMIC_SEQ_CST);
}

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

/* The word of a coarse LV whose only lane is that log's, and covers an LSN that has been reserved. */
uint64_t batches_covering(const struct batches *batches, uint32_t log, uint64_t lsn);

/*
 * Raises the lanes of `lv` to the ends of a coarse LV's batches, and returns the lanes that are set.
 * An open batch has no end yet, so its log's next LSN stands in. That is slow to read, since the log's
 * workers write it at every commit.
 */
uint64_t batches_fold(const struct batches *batches, const uint64_t *coarse, uint64_t *lv);

/* The logs in which a coarse LV is not durable yet, a bit for each. Each of them will flush again. */
uint64_t batches_pending(struct batches *batches, const uint64_t *coarse);
