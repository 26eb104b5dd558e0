/* What make tells rundb about the build that it is part of. */
#pragma once

/* The name of every variant, built or not, with spaces between them. */
extern const char build_variants[];

/* A hash that two binaries share only if they were made from the same sources and flags. */
extern const char build_id[];
