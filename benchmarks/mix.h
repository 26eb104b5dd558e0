/* A mix says how often each type of transaction is asked for. */
#pragma once

#include "benchmarks/random.h"
#include "benchmarks/workload.h"

/* The entry for --mix in a workload's options. `weights` is the default, and names every type. */
#define MIX_OPTION(weights)                                                                        \
    {                                                                                              \
        .name = "mix", .kind = OPTION_TEXT, .placeholder = "TYPE=N,...", .initial = (weights),     \
        .form = "TYPE=WEIGHT pairs with commas between",                                           \
        .help = "the weight of each type of transaction",                                          \
        .details =                                                                                 \
            "A type that is left out is never run. A resumed run does not inherit the mix.",       \
        .uses = USED_TO_RUN                                                                        \
    }

struct mix {
    /* For each type, its share and those of the types before it together, out of 2^32. */
    uint64_t limits[MAX_TXN_TYPES];
};

/* Reads --mix, in terms of the workload's type_names. */
enum status mix_read(struct settings_reader *reader, const struct workload *workload,
                     struct mix *mix);

/* Draws one of the workload's `type_count` types. */
static inline uint32_t mix_draw(const struct mix *mix, uint32_t type_count, struct random *random)
{
    /* A sum, because a branch on the type could not be predicted. */
    uint64_t draw = random_next(random) >> 32;
    uint32_t type = 0;
    for (uint32_t earlier = 0; earlier + 1 < type_count; earlier++)
        type += draw >= mix->limits[earlier];
    return type;
}
