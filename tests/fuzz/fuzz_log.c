#include "tests/fuzz/database.h"

void fuzz_prepare(void)
{
    database_prepare(PART_LOGS);
}

void fuzz_one(struct input input)
{
    database_fuzz(PART_LOGS, input);
}
