#include "storage/heap.h"

#include "platform/memory.h"

#include <stdlib.h>

/* A thread's mappings grow, so that small databases stay small and large ones need few. */
#define FIRST_MAPPING (256 * KIB)
#define LARGEST_MAPPING (64 * MIB)

/* From this size up, a mapping's next page is provided early: little beside what is in use. */
#define PAGED_AHEAD_MAPPING (32 * MIB)

struct mapping {
    struct mapping *next;
    void *block;
    size_t bytes;
};

static void *map(struct heap *heap, size_t bytes)
{
    struct mapping *mapping = malloc(sizeof *mapping);
    void *block = mapping ? memory_map(bytes, ANY_NODE) : NULL;
    if (!block) {
        free(mapping);
        return NULL;
    }
    latch_acquire(&heap->latch);
    *mapping = (struct mapping){heap->mappings, block, bytes};
    heap->mappings = mapping;
    latch_release(&heap->latch);
    return block;
}

static void unmap(struct heap *heap, void *block)
{
    latch_acquire(&heap->latch);
    struct mapping **link = &heap->mappings;
    while ((*link)->block != block)
        link = &(*link)->next;
    struct mapping *mapping = *link;
    *link = mapping->next;
    latch_release(&heap->latch);
    memory_unmap(block, mapping->bytes);
    free(mapping);
}

/* The list for that size, or an empty one to use for it, or HEAP_SIZES. */
static size_t find_spares(const struct heap *heap, size_t bytes)
{
    size_t i = 0;
    while (i < HEAP_SIZES && heap->spares[i].bytes && heap->spares[i].bytes != bytes)
        i++;
    return i;
}

static void *take_spare(struct heap *heap, size_t bytes)
{
    if (!atomic_load_explicit(&heap->spare_count, memory_order_relaxed))
        return NULL;
    latch_acquire(&heap->latch);
    size_t i = find_spares(heap, bytes);
    void *block = i < HEAP_SIZES ? heap->spares[i].first : NULL;
    if (block) {
        heap->spares[i].first = *(void **)block;
        atomic_fetch_sub_explicit(&heap->spare_count, 1, memory_order_relaxed);
    }
    latch_release(&heap->latch);
    return block ? memset(block, 0, bytes) : NULL;
}

static bool charge(struct heap *heap, size_t bytes)
{
    if (atomic_fetch_add_explicit(&heap->used, bytes, memory_order_relaxed) + bytes <= heap->limit)
        return true;
    atomic_fetch_sub_explicit(&heap->used, bytes, memory_order_relaxed);
    return false;
}

static void *carve(struct heap *heap, struct heap_cursor *cursor, size_t bytes)
{
    if (bytes > (size_t)(cursor->end - cursor->next)) {
        size_t size = cursor->last_bytes || bytes > FIRST_MAPPING
                          ? min_u64(max_u64(2 * cursor->last_bytes, HUGE_PAGE), LARGEST_MAPPING)
                          : FIRST_MAPPING;
        uint8_t *block = map(heap, size);
        if (!block)
            return NULL;
        *cursor = (struct heap_cursor){block, block + size, size};
    }
    uint8_t *block = cursor->next;
    cursor->next += bytes;
    uint8_t *untouched = (uint8_t *)round_up((uintptr_t)cursor->next, HUGE_PAGE);
    bool began_a_page = untouched - HUGE_PAGE >= block;
    if (cursor->last_bytes >= PAGED_AHEAD_MAPPING && began_a_page && untouched < cursor->end)
        pager_ask(&heap->pager, untouched);
    return block;
}

void *heap_allocate(struct heap *heap, struct heap_cursor *cursor, size_t bytes)
{
    bytes = round_up(bytes, CACHE_LINE);
    void *block = bytes < HUGE_PAGE ? take_spare(heap, bytes) : NULL;
    if (block || !charge(heap, bytes))
        return block;
    block = bytes < HUGE_PAGE ? carve(heap, cursor, bytes) : map(heap, bytes);
    if (!block)
        atomic_fetch_sub_explicit(&heap->used, bytes, memory_order_relaxed);
    return block;
}

void heap_release(struct heap *heap, void *block, size_t bytes)
{
    bytes = round_up(bytes, CACHE_LINE);
    if (bytes >= HUGE_PAGE) {
        unmap(heap, block);
        atomic_fetch_sub_explicit(&heap->used, bytes, memory_order_relaxed);
        return;
    }
    latch_acquire(&heap->latch);
    size_t i = find_spares(heap, bytes);
    if (i < HEAP_SIZES) {
        *(void **)block = heap->spares[i].first;
        heap->spares[i].bytes = bytes;
        heap->spares[i].first = block;
        atomic_fetch_add_explicit(&heap->spare_count, 1, memory_order_relaxed);
    }
    latch_release(&heap->latch);
}

void heap_destroy(struct heap *heap)
{
    pager_stop(&heap->pager);
    while (heap->mappings)
        unmap(heap, heap->mappings->block);
}
