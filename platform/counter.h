/* Tables that give statistics their names. */
#pragma once

#include "platform/base.h"

/* A counter at that offset in some struct. A table of these ends with one that has no name. */
struct named_counter {
    const char *name;
    size_t offset;
};

/* NULL if the table has none of that name. */
static inline const struct named_counter *counter_named(const struct named_counter *table,
                                                        const char *name)
{
    for (; table->name; table++)
        if (!strcmp(table->name, name))
            return table;
    return NULL;
}

static inline uint64_t counter_in(const void *object, const struct named_counter *named)
{
    return counter_get((const counter *)((const char *)object + named->offset));
}
