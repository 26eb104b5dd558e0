/* Each variant is a binary of its own. This passes a call on to the right one. */
#pragma once

#include "cli/options/variants.h"
#include "platform/io.h"

/*
 * Returns STATUS_OK if this binary is that variant, for the simulator or not. Otherwise the process
 * becomes that binary, or the call fails because that binary is missing or belongs to another build.
 */
enum status variant_hand_over(const struct variant *variant, bool simulated, char **argv,
                              struct failure *failure);

/* The directory of this binary, through any links. Empty if it cannot be found. */
const char *own_directory(char path[MAX_PATH]);
