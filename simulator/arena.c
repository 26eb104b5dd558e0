#include "simulator/arena.h"

#include "platform/memory.h"
#include "simulator/model.h"
#include "simulator/stand_in.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

/* No two blocks share a cache line, as none do that an allocator gives to different threads. */
#define LEAST_ORDER 6

/* A larger block goes back to the host when it is freed. For the rest, zeroing beats page faults. */
#define KEPT_BYTES (2 * MIB)

/* Blocks of one size in one region. The lowest free one is taken, whatever the order of freeing. */
static struct pool {
    uint64_t *taken; /* a bit for each block */
    size_t words, lowest_word;
    uint64_t mapped_bytes;
    uint64_t ever_taken; /* the blocks from this one on still have the host's zeros */
} pools[REGIONS][POOL_BITS - LEAST_ORDER + 1];

struct block {
    uint32_t region, order;
    uint64_t index;
};

static uintptr_t address_of(struct block block)
{
    return ARENA_BASE + ((uint64_t)block.region << REGION_BITS) +
           ((uint64_t)(block.order - LEAST_ORDER) << POOL_BITS) + (block.index << block.order);
}

static struct block block_at(const void *address)
{
    uint64_t offset = (uintptr_t)address - ARENA_BASE;
    uint32_t order = (uint32_t)(offset % (UINT64_C(1) << REGION_BITS) >> POOL_BITS) + LEAST_ORDER;
    return (struct block){(uint32_t)(offset >> REGION_BITS), order,
                          offset % (UINT64_C(1) << POOL_BITS) >> order};
}

static struct pool *pool_of(struct block block)
{
    return &pools[block.region][block.order - LEAST_ORDER];
}

/* Each model has its own stand-in for it. */
__typeof__(realloc) REAL(realloc);

static bool find_free(struct pool *pool, uint64_t *index)
{
    while (pool->lowest_word < pool->words && !~pool->taken[pool->lowest_word])
        pool->lowest_word++;
    if (pool->lowest_word == pool->words) {
        size_t words = 2 * pool->words + 1;
        uint64_t *taken = REAL(realloc)(pool->taken, words * sizeof *taken);
        if (!taken)
            return false;
        memset(taken + pool->words, 0, (words - pool->words) * sizeof *taken);
        pool->taken = taken;
        pool->words = words;
    }
    *index = pool->lowest_word * 64 + (uint64_t)__builtin_ctzll(~pool->taken[pool->lowest_word]);
    return true;
}

static bool map_through(struct block block)
{
    struct pool *pool = pool_of(block);
    uint64_t end = round_up((block.index + 1) << block.order, HUGE_PAGE);
    if (end <= pool->mapped_bytes)
        return true;
    block.index = 0;
    void *wanted = (void *)(address_of(block) + pool->mapped_bytes);
    size_t bytes = end - pool->mapped_bytes;
    if (end > UINT64_C(1) << POOL_BITS ||
        mmap(wanted, bytes, PROT_READ | PROT_WRITE,
             MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED_NOREPLACE, -1, 0) != wanted)
        return false;
    /* Smaller blocks are often hardly used, and clearing huge pages for them would cost more. */
    if (block.region != REGION_STACKS && UINT64_C(1) << block.order > KEPT_BYTES)
        (void)madvise(wanted, bytes, MADV_HUGEPAGE);
    pool->mapped_bytes = end;
    return true;
}

/* It is aligned to its size class. */
static void *take(size_t bytes, uint32_t region, bool zeroed)
{
    struct block block = {.region = region, .order = LEAST_ORDER};
    while (block.order < POOL_BITS && UINT64_C(1) << block.order < bytes)
        block.order++;
    if (bytes > UINT64_C(1) << block.order || !find_free(pool_of(block), &block.index) ||
        !map_through(block)) {
        errno = ENOMEM;
        return NULL;
    }
    struct pool *pool = pool_of(block);
    pool->taken[block.index / 64] |= UINT64_C(1) << block.index % 64;
    if (zeroed && bytes <= KEPT_BYTES && block.index < pool->ever_taken)
        memset((void *)address_of(block), 0, bytes);
    pool->ever_taken = max_u64(pool->ever_taken, block.index + 1);
    return (void *)address_of(block);
}

static uint32_t region_of(int node)
{
    return node == ANY_NODE ? REGION_SPREAD : (uint32_t)node;
}

static void *take_on(size_t bytes, int node)
{
    model_serve(SERVICE_HEAP);
    return take(bytes, region_of(node), false);
}

static void *take_zeroed(size_t bytes, int node)
{
    model_serve(SERVICE_HEAP);
    return take(bytes, region_of(node), true);
}

static void *take_mapping(size_t bytes, int node)
{
    model_needs_memory(bytes);
    return take_zeroed(round_up(bytes, (size_t)sysconf(_SC_PAGESIZE)), node);
}

static void give_back(void *address)
{
    model_serve(SERVICE_HEAP);
    struct block block = block_at(address);
    struct pool *pool = pool_of(block);
    uint64_t bit = UINT64_C(1) << block.index % 64;
    assert(address_of(block) == (uintptr_t)address && pool->taken[block.index / 64] & bit);
    pool->taken[block.index / 64] &= ~bit;
    pool->lowest_word = min_u64(pool->lowest_word, block.index / 64);
    if (UINT64_C(1) << block.order > KEPT_BYTES)
        memory_give_back(address, UINT64_C(1) << block.order);
}

void *arena_stack(size_t bytes)
{
    void *stack = take(bytes, REGION_STACKS, false);
    return stack && mprotect(stack, (size_t)sysconf(_SC_PAGESIZE), PROT_NONE) == 0 ? stack : NULL;
}

/* ---- In the place of the C library's and platform/memory.c's ---- */

void *simulated_malloc(size_t bytes)
{
    return take_on(bytes, model_own_node());
}

void *simulated_calloc(size_t count, size_t size)
{
    size_t bytes;
    return take_zeroed(__builtin_mul_overflow(count, size, &bytes) ? SIZE_MAX : bytes,
                       model_own_node());
}

STAND_IN(void *, aligned_alloc, size_t alignment, size_t bytes)
{
    return take_on(max_u64(alignment, bytes), model_own_node());
}

char *simulated_strdup(const char *text)
{
    size_t bytes = strlen(text) + 1;
    char *copy = take_on(bytes, model_own_node());
    return copy ? memcpy(copy, text, bytes) : NULL;
}

/* The program also frees and grows blocks that the C library has allocated for it. */
STAND_IN(void, free, void *block)
{
    if (arena_holds(block))
        give_back(block);
    else
        REAL(free)(block);
}

void *simulated_realloc(void *block, size_t bytes)
{
    if (block && !arena_holds(block))
        return REAL(realloc)(block, bytes);
    size_t room = block ? UINT64_C(1) << block_at(block).order : 0;
    if (block && bytes <= room)
        return block;
    void *larger = take_on(bytes, model_own_node());
    if (larger && block) {
        memcpy(larger, block, room);
        give_back(block);
    }
    return larger;
}

STAND_IN(void *, memory_map, size_t bytes, int node)
{
    return take_mapping(bytes, node);
}

STAND_IN(void *, memory_map_for_io, size_t bytes)
{
    return take_mapping(bytes, model_own_node());
}

STAND_IN(void, memory_unmap, void *block, size_t bytes)
{
    assert(!block || bytes <= UINT64_C(1) << block_at(block).order);
    if (block)
        give_back(block);
}
