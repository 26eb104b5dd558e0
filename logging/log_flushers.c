#include "logging/log_flushers.h"

/* A block that ends at a cut falls short of its size by about this share at most. */
#define GRAINS_PER_BLOCK 16

void log_flushers_init(struct log_flushers *flushers, struct log *log, uint32_t count,
                       uint64_t block_bytes)
{
    assert(count >= 1 && count <= MAX_GANG && block_bytes > sizeof(struct block_header));
    /* A ring has no more grains than there are cuts, so none is replaced before it is used. */
    uint64_t grain = max_u64(block_bytes / GRAINS_PER_BLOCK, log->ring_bytes / CUT_COUNT);
    flushers->grain_bits = (uint32_t)__builtin_ctzll(next_power_of_two(grain));
    flushers->block_bytes = block_bytes;
    flushers->gang.name = "taurus-flush";
    flushers->gang.size = count;
    flushers->gang.topology = log->set->options.topology;
    log->flushers = flushers;
}

uint64_t log_flushers_find_cut(const struct log_flushers *flushers, uint64_t from, uint64_t to)
{
    uint64_t cut = atomic_load_explicit(&flushers->cuts[(to >> flushers->grain_bits) % CUT_COUNT],
                                        memory_order_relaxed);
    return cut > from && cut <= to ? cut : 0;
}
