/* Splitting the ordered index's full nodes, and merging its sparse ones. Only its own files use this. */
#pragma once

#include "storage/ordered_path.h"

/* A node with at most this many entries is sparse. */
#define SPARSE_ENTRIES (NODE_ENTRIES / 4)

/* An insert into a full leaf. */
struct overflow {
    struct ordered_index *index;
    struct index_host *host;
    const struct key *key;
    uintptr_t value;
    struct index_insertion *insertion;
    struct ordered_node *spare; /* taken before any latch, so that no step fails half way */
};

/*
 * Splits the full leaf at the end of the path, and inserts the key. If the leaf's parent is full too,
 * it only splits the highest of the full nodes above the leaf. STATUS_CONFLICT means that the key is
 * not in yet, and the insert starts again. It may also return STATUS_NO_MEMORY.
 */
enum status ordered_make_room(struct overflow overflow, struct path path);

/* Merges the sparse nodes on the key's path with their siblings, where the two fit in one. */
void ordered_shrink(struct ordered_index *index, const struct key *key, struct index_host *host);
