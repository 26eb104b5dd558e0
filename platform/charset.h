/* Conversion between encodings of text, by the C library's iconv. */
#pragma once

#include "platform/base.h"

#include <iconv.h>

struct converted {
    size_t read, written; /* in bytes */
};

/*
 * Converts `in` from the encoding `from` to the encoding `to`, which are named as iconv names them.
 * It stops before the first character that is invalid or does not fit, and errno then says why.
 */
static inline struct converted charset_convert(const char *from, const void *in, size_t size,
                                               const char *to, void *out, size_t capacity)
{
    iconv_t converter = iconv_open(to, from);
    if ((intptr_t)converter == -1)
        return (struct converted){0};
    char *next_in = (char *)in, *next_out = out;
    size_t unread = size, room = capacity;
    iconv(converter, &next_in, &unread, &next_out, &room);
    iconv_close(converter);
    return (struct converted){size - unread, capacity - room};
}
