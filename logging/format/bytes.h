/* The pieces that every on-disk format is made of. */
#pragma once

#include "platform/failure.h"

/* Raised when a directory that this code writes could not be read by the code before. */
#define FORMAT_VERSION 3

#define MAX_VARINT 10

/* A varint has 7 bits a byte, the lowest first; the top bit says that more follow. */
static inline uint32_t varint_size(uint64_t value)
{
    return (uint32_t)((63 - __builtin_clzll(value | 1)) * 9 + 73) / 64;
}

static inline uint8_t *varint_put(uint8_t *to, uint64_t value)
{
    for (; value >= 0x80; value >>= 7)
        *to++ = (uint8_t)(value | 0x80);
    *to++ = (uint8_t)value;
    return to;
}

/* Bytes being decoded. Reading past the end gives zeros or NULL, and sets `bad`. */
struct decoder {
    const uint8_t *at, *end;
    bool bad;
};

static inline struct decoder decoder_over(const void *bytes, size_t size)
{
    return (struct decoder){bytes, (const uint8_t *)bytes + size, false};
}

static inline size_t decoder_left(const struct decoder *decoder)
{
    return (size_t)(decoder->end - decoder->at);
}

static inline const uint8_t *decoder_take(struct decoder *decoder, uint64_t size)
{
    if (UNLIKELY(size > decoder_left(decoder))) {
        decoder->bad = true;
        return NULL;
    }
    decoder->at += size;
    return decoder->at - size;
}

static inline uint64_t decoder_varint(struct decoder *decoder)
{
    uint64_t value = 0;
    for (unsigned shift = 0; shift < 64 && decoder->at < decoder->end; shift += 7) {
        uint8_t byte = *decoder->at++;
        value |= (uint64_t)(byte & 0x7f) << shift;
        if (LIKELY(byte < 0x80))
            return value;
    }
    decoder->bad = true;
    return 0;
}

static inline enum status fail_later_format(struct failure *failure, const char *path,
                                            uint32_t version)
{
    return FAIL(failure, STATUS_DAMAGED,
                "%s has format version %u, and this build reads up to %d" ADVICE
                "use a later Taurus",
                path, version, FORMAT_VERSION);
}
