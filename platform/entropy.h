/* Numbers that no other process will draw. */
#pragma once

#include "platform/failure.h"

/* Never 0, which stands for none. */
enum status entropy_draw(uint64_t *number, struct failure *failure);
