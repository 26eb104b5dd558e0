/*
 * The program's memory, at addresses that depend only on what it has allocated. Addresses choose
 * cache sets and seed back-offs, so the host's allocator would make two runs differ.
 *
 * Code that is compiled with the hooks allocates here. Under the timed model the rest, which handles
 * options, names and reports, keeps the host's allocator, so the length of a path moves no block here.
 *
 * An address also tells the block's NUMA node and its size class.
 */
#pragma once

#include "platform/base.h"

#define MAX_SOCKETS 8

#define ARENA_BASE (UINT64_C(1) << 44)
#define POOL_BITS 36 /* the blocks of one size on one node have this much address space */
#define REGION_BITS (POOL_BITS + 5)

/* A region for each node, and then these. */
enum { REGION_SPREAD = MAX_SOCKETS, REGION_STACKS, REGIONS };

static inline bool arena_holds(const void *address)
{
    return (uintptr_t)address - ARENA_BASE < (uint64_t)REGIONS << REGION_BITS;
}

/* The program's variables, which a program that is not position-independent has at fixed places. */
extern char _end[];

/* False for what the C library or the kernel placed, such as argv: the models leave that out. */
static inline bool address_is_fixed(const void *address)
{
    return arena_holds(address) || (uintptr_t)address < (uintptr_t)_end;
}

/* Memory without a node of its own is spread over all, a page at a time. */
static inline uint32_t address_node(uintptr_t address, uint32_t nodes)
{
    uint64_t region = (address - ARENA_BASE) >> REGION_BITS;
    return (uint32_t)(region < nodes ? region : (address >> 12) % nodes);
}

/* Never freed. Its lowest page is a guard. NULL if there is no room. */
void *arena_stack(size_t bytes);

/* In the place of the C library's. `free` takes blocks of either kind. */
void *simulated_malloc(size_t bytes);
void *simulated_calloc(size_t count, size_t size);
void *simulated_realloc(void *block, size_t bytes);
char *simulated_strdup(const char *text);
