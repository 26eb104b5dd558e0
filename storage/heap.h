/*
 * The memory of rows and indexes: large mappings, carved up by each thread on its own, counted
 * against a limit, and all released together.
 */
#pragma once

#include "platform/pager.h"

struct mapping;

#define HEAP_SIZES 128

struct heap {
    uint64_t limit;
    _Atomic uint64_t used;
    struct pager pager;

    struct latch latch; /* over all below */
    struct mapping *mappings;
    _Atomic uint32_t spare_count;
    struct {
        size_t bytes;
        void *first; /* linked through the blocks' first words */
    } spares[HEAP_SIZES];
};

/* What is left of one thread's current mapping. Zeroed, it is empty. */
struct heap_cursor {
    uint8_t *next, *end;
    size_t last_bytes;
};

/* Zeroed and aligned to a cache line; NULL at the limit, or when the system refuses. */
void *heap_allocate(struct heap *heap, struct heap_cursor *cursor, size_t bytes);

/* Keeps the block for the next allocation of that size, or unmaps it if it is large. */
void heap_release(struct heap *heap, void *block, size_t bytes);

void heap_destroy(struct heap *heap);
