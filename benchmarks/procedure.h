/* Small things that the workloads' procedures and loaders share. */
#pragma once

#include "platform/base.h"
#include "system/taurus.h"

/* For arguments and replies, which have no padding and may lie at any address. */
#define PACKED __attribute__((packed, may_alias))

/* TRY, for the engine's statuses: returns from the calling function unless `call` succeeds. */
#define PASS(call)                                                                                 \
    do {                                                                                           \
        taurus_status passed_ = (call);                                                            \
        if (UNLIKELY(passed_ != TAURUS_OK))                                                        \
            return passed_;                                                                        \
    } while (0)

/* Both ends are included. */
static inline bool within(uint32_t value, uint32_t low, uint32_t high)
{
    return value - low <= high - low;
}

/* Writes a number in decimal, with zeros in front to fill `width` bytes, and no NUL. */
static inline void spell_number(char *text, size_t width, uint32_t number)
{
    memset(text, '0', width);
    for (; number > 0 && width > 0; number /= 10)
        text[--width] = (char)('0' + number % 10);
}
