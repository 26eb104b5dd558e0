#include "platform/entropy.h"

#include <errno.h>
#include <unistd.h>

enum status entropy_draw(uint64_t *number, struct failure *failure)
{
    if (getentropy(number, sizeof *number) != 0)
        return fail_io(failure, "draw", "a random number", errno);
    *number += !*number;
    return STATUS_OK;
}
