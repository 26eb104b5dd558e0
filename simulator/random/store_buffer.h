/*
 * Delays each fiber's stores as far as their memory order allows.
 *
 * A store goes to memory at once, and the buffer keeps the bytes that it replaced. When the fiber's
 * turn ends they are swapped back, so the others see the old bytes, and the fiber itself the new.
 */
#pragma once

#include "platform/base.h"

enum store_kind {
    STORE_PLAIN,
    STORE_RELAXED,
    STORE_RELEASE,    /* it shows only after all that came before it */
    STORE_SEQUENTIAL, /* and before the fiber's next sequentially consistent operation */
};

/* Before a store by the running fiber. An atomic one first makes others' stores there show. */
void buffer_store(void *address, size_t size, enum store_kind kind);

/* These make stores of the running fiber show: all, or those up to the last sequential one. */
void buffer_drain(void);
void buffer_drain_sequential(void);

/* Or those that `chance` picks, if any. */
void buffer_show_some(uint64_t chance);

/* As its turn ends, and as it begins. */
void buffer_hide(void);
void buffer_reveal(void);
