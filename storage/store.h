/*
 * A database's tables and memory, and safe reclamation by quiescent states: what is unlinked is
 * reused only when every thread has since been outside a critical section. An idle thread is
 * outside, and so holds nothing up.
 */
#pragma once

#include "storage/heap.h"
#include "storage/snapshot.h"
#include "storage/table.h"

#define MAX_TABLES 256

struct store {
    uint32_t slot_bytes; /* that each row and guard sets aside for the logging scheme */
    uint32_t link_bytes; /* that each row sets aside, just before its slot, for older versions */
    uint32_t table_count;
    struct table *tables[MAX_TABLES];
    _Atomic(struct store_thread *) threads;
    struct snapshot snapshot;

    alignas(CACHE_LINE) _Atomic uint64_t epoch;
    alignas(CACHE_LINE) struct heap heap;
};

struct retired {
    void *block;
    struct table *table; /* if it is a row */
    size_t bytes;
    uint64_t epoch;
};

/* A thread's share of the store. It lasts as long as the store, and goes from user to user. */
struct store_thread {
    struct index_host host; /* its user may set host.inherit and `user` */
    void *user;
    struct store *store;
    struct heap_cursor heap_cursor;

    struct retired *retired;
    size_t retired_count, retired_capacity;
    size_t dated_count; /* the first so many have their epoch */
    size_t undated_bytes;

    struct fingers fingers;
    struct row_pool pools[MAX_TABLES];

    /* What other threads read. */
    alignas(CACHE_LINE) _Atomic uint64_t epoch; /* at entry; 0 outside */
    _Atomic bool taken;
    counter rows; /* linked less unlinked, so it may wrap */
    struct store_thread *next;
    struct latch image_latch;
    struct image *image;
};

/* Sets a zeroed store up. */
void store_init(struct store *store, uint32_t slot_bytes, uint32_t link_bytes, uint64_t limit);
void store_destroy(struct store *store);

/* The new table's id is the next free one. NULL when memory is short. */
struct table *store_add_table(struct store *store, struct table_shape shape);

/* NULL when memory is short. Until host.inherit is set, slots are taken to be unused. */
struct store_thread *store_attach(struct store *store);
void store_detach(struct store_thread *thread);

static inline struct store_thread *store_threads(const struct store *store)
{
    /* Pairs with the exchange in store_attach. */
    return atomic_load_explicit(&store->threads, memory_order_acquire);
}

/* In all tables, placeholders and tombstones included. */
uint64_t store_row_count(const struct store *store);

/* Pointers to rows, guards and nodes last from store_enter to store_leave. */
void store_enter(struct store_thread *thread);
void store_leave(struct store_thread *thread);

void store_retire(struct store_thread *thread, void *block, struct table *table, size_t bytes);

/*
 * Calls `each` for share `part` of `parts` of the table's linked rows, tombstones included, until
 * it returns false. No other thread may be changing that share.
 */
typedef bool row_fn(void *context, struct table *table, struct row *row);
void store_each_row(struct table *table, uint32_t part, uint32_t parts, row_fn *each,
                    void *context);
