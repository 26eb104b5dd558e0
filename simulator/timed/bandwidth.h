/* A channel that carries so many cache lines in a slot of time: a socket's memory, or its links. */
#pragma once

#include "platform/base.h"

#define SLOT_BITS 18 /* a slot is 262 ns */
#define SLOTS 4096

/* Fibers' clocks differ a little, so slots are booked one by one, and in any order. */
struct channel {
    uint32_t lines_per_slot;
    struct slot {
        uint32_t number, lines;
    } slots[SLOTS];
};

static inline void channel_init(struct channel *channel, double gb_per_s)
{
    /* A gigabyte a second is a byte a nanosecond. */
    channel->lines_per_slot = (uint32_t)(gb_per_s * (1 << SLOT_BITS) / 1000 / CACHE_LINE + 0.5);
    assert(channel->lines_per_slot > 0);
}

/* Books room for a line, and returns the first time from `wanted` on at which there is any. */
static inline uint64_t channel_book(struct channel *channel, uint64_t wanted)
{
    for (uint64_t number = wanted >> SLOT_BITS;; number++) {
        struct slot *slot = &channel->slots[number % SLOTS];
        if (slot->number != (uint32_t)number)
            *slot = (struct slot){(uint32_t)number, 0};
        if (slot->lines < channel->lines_per_slot) {
            slot->lines++;
            return max_u64(wanted, number << SLOT_BITS);
        }
    }
}
