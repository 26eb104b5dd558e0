/*
 * The leaves that one thread has appended to, so that an ascending series of one-word keys need not start
 * from the root each time. TPC-C has such a series for each district.
 *
 * A finger outlives the critical section that made it. So a tree counts the leaves that it retires,
 * and its fingers are dropped when that count has moved. Until then, a leaf's range only shrinks.
 */
#pragma once

#include "platform/base.h"

#define HANDS 6
#define FINGERS 64

struct finger {
    uint64_t high; /* the leaf's last possible key, while it is at this version */
    uint64_t version;
    void *leaf;
};

/* The fingers in one tree, in the order of their leaves' lowest possible keys. */
struct hand {
    uint64_t retired_leaves;
    uint32_t count, latest;
    uint64_t lows[FINGERS];
    struct finger fingers[FINGERS];
};

/* Zeroed, it has none. */
struct fingers {
    const void *trees[HANDS];
    uint32_t replaced;
    struct hand hands[HANDS];
};

/* The tree's hand, or NULL. */
static inline struct hand *fingers_hand(struct fingers *self, const void *tree,
                                        uint64_t retired_leaves)
{
    for (uint32_t i = 0; i < HANDS; i++) {
        if (self->trees[i] != tree)
            continue;
        struct hand *hand = &self->hands[i];
        if (UNLIKELY(hand->retired_leaves != retired_leaves)) /* mutant: drop-fingers */
            hand->count = hand->latest = 0;
        hand->retired_leaves = retired_leaves;
        return hand;
    }
    return NULL;
}

static inline struct hand *fingers_new_hand(struct fingers *self, const void *tree,
                                            uint64_t retired_leaves)
{
    uint32_t i = self->replaced++ % HANDS;
    self->trees[i] = tree;
    self->hands[i].retired_leaves = retired_leaves;
    self->hands[i].count = self->hands[i].latest = 0;
    return &self->hands[i];
}

/* How many fingers start at or below the key. */
static inline uint32_t hand_rank(const struct hand *hand, uint64_t key)
{
    uint32_t base = 0;
    for (uint32_t left = hand->count, half; left > 1; left -= half) {
        half = left / 2;
        base += half & -(uint32_t)(hand->lows[base + half] <= key);
    }
    return base + (hand->count && hand->lows[base] <= key);
}

static inline bool hand_covers(const struct hand *hand, uint32_t i, uint64_t key)
{
    return i < hand->count && hand->lows[i] <= key && key <= hand->fingers[i].high;
}

/* The finger whose range has the key, or NULL. It may be out of date. */
static inline struct finger *hand_find(struct hand *hand, uint64_t key)
{
    uint32_t i = hand_covers(hand, hand->latest, key) ? hand->latest : hand_rank(hand, key) - 1;
    if (!hand_covers(hand, i, key))
        return NULL;
    hand->latest = i;
    return &hand->fingers[i];
}

/* Keeps a finger for the leaf that has taken `key`, in the place of any whose range had that key. */
static inline void hand_keep(struct hand *hand, uint64_t key, uint64_t low, struct finger finger)
{
    uint32_t i = hand_rank(hand, key);
    if (hand_covers(hand, i - 1, key)) {
        i--;
    } else if (hand->count == FINGERS) {
        i -= i > 0;
    } else {
        memmove(hand->lows + i + 1, hand->lows + i, (hand->count - i) * sizeof *hand->lows);
        memmove(hand->fingers + i + 1, hand->fingers + i, (hand->count - i) * sizeof finger);
        hand->count++;
    }
    hand->lows[i] = low;
    hand->fingers[i] = finger;
    hand->latest = i;
}
