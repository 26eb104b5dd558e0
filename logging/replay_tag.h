/*
 * Under an apply rule, recovery keeps the sequence of each row's last write in the last word of the
 * row's slot, with the top bit set. That is the row's *tag*. Tags stay behind when recovery ends, so
 * that it needs no pass over the rows. A scheme with an apply rule must therefore take a tag for 0.
 */
#pragma once

#include "platform/base.h"

#define REPLAY_TAG (UINT64_C(1) << 63)

/* The higher of a sequence and a slot's word. A tag is negative, so ignoring it costs nothing. */
static inline uint64_t max_untagged(uint64_t sequence, uint64_t word)
{
    return (int64_t)word > (int64_t)sequence ? word : sequence;
}
