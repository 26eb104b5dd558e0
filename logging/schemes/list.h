/* Every scheme's description, for rundb. A library has its own scheme's alone. */
#pragma once

#include "logging/scheme.h"

/* In the order of the list of variants. It ends with NULL. */
extern const struct scheme_description *const all_schemes[];
