/* Each variant is a binary of its own. This passes a call on to the right one. */
#pragma once

#include "cli/variants.h"

/*
 * Returns STATUS_OK if this binary is that variant. Otherwise the process becomes that variant's
 * binary, or the call fails because that binary is missing or belongs to another build.
 */
enum status variant_hand_over(const struct variant *variant, char **argv, struct failure *failure);
