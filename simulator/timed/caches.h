/*
 * What an access to memory costs the running fiber.
 *
 * Each core has one private cache. A directory knows which lines any cache holds, and stands for the
 * sockets' shared caches too. A line that another core has written, or that others hold and this
 * core writes, has to move, and the moves of one line queue. On some machines a read of a line that
 * another core has just written takes it away whole, so that a write after it needs no second move.
 * Loads wait for their line. Stores and prefetches do not, up to a number of misses in flight, and a
 * locked instruction waits for stores.
 */
#pragma once

#include "simulator/fiber.h"
#include "simulator/timed/machine.h"

enum intent {
    TO_LOAD,
    TO_STORE,
    TO_UPDATE, /* a locked instruction */
    TO_PREFETCH,
    TO_PREFETCH_OWNED,
};

/* A line in a private cache. */
struct held {
    uint64_t tag;   /* its number, above these flags */
    uint64_t ready; /* when it arrives */
};

enum {
    HELD_OWNED = 1, /* it may be written */
    HELD_MOVED = 2, /* it came from another core */
    HELD_AHEAD = 4, /* the hardware's prefetcher asked for it, and it has not been used */
    HELD_TAKEN = 8, /* a read took it from its writer, and this core has not written it yet */
    HELD_FLAG_BITS = 4,
};

/* With fewer, a few of a thread's busiest lines would now and then push each other out. */
#define HELD_WAYS 4

/* The most recently used comes first. */
struct held_set {
    struct held ways[HELD_WAYS];
};

/* The running fiber's private cache. */
extern struct private_cache {
    struct held_set *sets;
    uint64_t mask;
} own_cache;

bool caches_boot(const struct machine *machine);

/* The running fiber is on that core from now on. */
void caches_enter(uint32_t core);

/*
 * Neighbouring lines get neighbouring sets. Every higher bit of the address counts too, since the
 * arena's pools and stacks all begin at multiples of large powers of two.
 */
static inline uint64_t spread_line(uint64_t line)
{
    return line + ((line >> 8) * UINT64_C(0x9e3779b97f4a7c15) >> 40);
}

/* The quick test for the common case: a load or a store that costs nothing. */
static inline bool caches_hit(uint64_t line, bool write)
{
    const struct held *held = own_cache.sets[spread_line(line) & own_cache.mask].ways;
    uint64_t ignored = write ? HELD_MOVED : HELD_MOVED | HELD_OWNED | HELD_TAKEN;
    return (held->tag & ~ignored) == (line << HELD_FLAG_BITS | write) &&
           (write || held->ready <= turn.now);
}

/* Charges for an access to each line of the range, whose misses overlap. It may end the turn. */
void caches_access(const void *address, size_t size, enum intent intent, void *site);

/* Whether cores are passing this line around, so that the order of their accesses matters. */
bool caches_is_moving(const void *address);

/* Waits until the running fiber's stores have their lines. */
void caches_drain(void);

/* A disk has written this memory, so no cache holds it. */
void caches_forget(const void *address, size_t size);
