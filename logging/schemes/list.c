#include "logging/schemes/list.h"

/* The Makefile defines FOR_EACH_SCHEME, from the list of variants. */
#define DECLARE(name) extern const struct scheme_description name##_scheme;
#define ADDRESS(name) &name##_scheme,

FOR_EACH_SCHEME(DECLARE)

const struct scheme_description *const all_schemes[] = {FOR_EACH_SCHEME(ADDRESS) NULL};
