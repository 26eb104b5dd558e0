/*
 * The ordered index: a B+-tree with optimistic lock coupling, from fixed-width keys in memcmp
 * order to rows, which it never looks into. Readers write nothing. Each leaf has a guard.
 *
 * Nodes come from the host and go back to it. They all have one size, and whatever is left is
 * released with the host's memory, so there is nothing to destroy. Callers must be inside a
 * critical section of the host's reclamation.
 */
#pragma once

#include "storage/index.h"

#define LEAF_ROWS 64

struct ordered_node;

struct ordered_index {
    _Atomic(struct ordered_node *) root;
    uint32_t key_size;
    uint32_t slot_bytes; /* a multiple of 8 */
    uint32_t node_bytes;
    alignas(CACHE_LINE) _Atomic uint64_t retired_leaves; /* see fingers.h */
};

uint32_t ordered_index_node_bytes(uint32_t key_size, uint32_t slot_bytes);

/* STATUS_OK or STATUS_NO_MEMORY. */
enum status ordered_index_init(struct ordered_index *index, uint32_t key_size, uint32_t slot_bytes,
                               struct index_host *host);

/* While no other thread uses it: gives every node back. It must then be initialized again. */
void ordered_index_retire_nodes(struct ordered_index *index, struct index_host *host);

/* The row, or NULL; then *absent is the key's guard, with its count while the key was absent. */
struct row *ordered_index_find(struct ordered_index *index, const void *key,
                               struct guard_note *absent);

/*
 * STATUS_OK, STATUS_DUPLICATE or STATUS_NO_MEMORY. With the leaf latched, it adds exactly 1 to the
 * guard's count (seq_cst), also when it splits the leaf. A split bumps, fences, and then lets the
 * new leaf's guard merge the old one's slot, before any other thread can reach that leaf.
 */
enum status ordered_index_insert(struct ordered_index *index, const void *key, struct row *row,
                                 struct index_host *host, struct index_insertion *insertion);

/*
 * Unlinks a key that is there. With the leaf latched, if `deleted_slot` (the row's) is not NULL, it is merged into the guard's, and the guard is bumped before the key goes. A leaf that empties, or nearly,
 * is merged away: bump both counts, fence, and merge its guard's slot into the survivor's. It cannot fail.
 */
void ordered_index_remove(struct ordered_index *index, const void *key, uint64_t *deleted_slot,
                          struct index_host *host);

/* Points a key that is there to another row. Its guard does not change. */
void ordered_index_replace(struct ordered_index *index, const void *key, struct row *row);

/* A scan, which goes one leaf at a time. */
struct ordered_scan {
    /* The range still to cover, inclusive. The caller sets these three and zeroes `done`. */
    uint8_t low[MAX_KEY], high[MAX_KEY];
    bool reverse;
    bool done;

    /* The last leaf's rows in the range, in scan order, and its guard at that same moment. */
    uint32_t count;
    struct row *rows[LEAF_ROWS];
    struct guard_note note;
};

/*
 * Reads the next leaf, even if it has no rows in the range, and narrows the range; false if the
 * scan was done. The guards that a scan gives cover every key from its start to where it stands.
 */
bool ordered_index_next(struct ordered_index *index, struct ordered_scan *scan);
