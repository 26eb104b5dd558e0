/* For what the test code itself cannot do without. */
#pragma once

#include <stdio.h>
#include <stdlib.h>

#define MUST(condition)                                                                            \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            (void)fprintf(stderr, "%s:%d: %s does not hold\n", __FILE__, __LINE__, #condition);    \
            abort();                                                                               \
        }                                                                                          \
    } while (0)

static inline void *must_allocate(size_t size)
{
    void *memory = calloc(1, size);
    MUST(memory);
    return memory;
}

static inline void *must_resize(void *memory, size_t size)
{
    memory = realloc(memory, size);
    MUST(memory);
    return memory;
}
