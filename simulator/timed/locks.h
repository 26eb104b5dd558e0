/*
 * How long the hottest rows' locks are held.
 *
 * The engine names a row before it locks it, and from then on each atomic write to the row's first
 * word tells whether the lock is free, shared or exclusive. A table of fixed size follows the rows.
 * A new row takes the place of the one in its set that has been held least, so the hottest stay, and
 * their times are exact unless they were pushed out while they were still cold.
 */
#pragma once

#include "platform/base.h"

struct row_name {
    char table[64];
    uint8_t key[32]; /* its beginning, if it is longer */
    uint32_t key_size;
};

/* What the simulator has to know of the engine's rows. */
struct row_form {
    uint64_t locked_bit, dead_bit;
    void (*name)(const void *table, const void *row, struct row_name *name);
};

/* NULL while no locks are followed, which is faster. Following them changes no virtual time. */
extern const struct row_form *locks_followed;

/* The running fiber may be about to lock this row. */
void locks_note_row(const void *table, const void *row, uint64_t reader_bits);

/* The running fiber has written this word atomically. */
void locks_note_write(const uint64_t *word);

void locks_forget(void);

struct hot_lock {
    struct row_name row;
    uint64_t exclusive_holds, exclusive_ns, shared_ns;
};

/* Fills in those that were held longest, longest first, and returns their number. */
size_t locks_hottest(struct hot_lock *hottest, size_t capacity);
