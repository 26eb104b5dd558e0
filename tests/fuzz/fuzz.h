/* What every libFuzzer target has. */
#pragma once

#include "platform/base.h"
#include "tests/support/must.h"

struct input {
    const uint8_t *bytes;
    size_t size;
};

/* These two are the target's own. The first calls offer_seed with inputs that are valid. */
void fuzz_prepare(void);
void fuzz_one(struct input input);

/* Puts it in the corpus, which is the program's last argument if that is a directory. */
void offer_seed(struct input input);
