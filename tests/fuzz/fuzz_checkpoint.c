#include "tests/fuzz/database.h"

void fuzz_prepare(void)
{
    database_prepare(PART_CHECKPOINT);
}

void fuzz_one(struct input input)
{
    database_fuzz(PART_CHECKPOINT, input);
}
