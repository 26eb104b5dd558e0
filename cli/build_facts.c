#include "cli/build_facts.h"

const char build_variants[] = ALL_VARIANTS;
const char build_id[] = BUILD_ID;
