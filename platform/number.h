/* Numbers as people write them. Each returns false for anything else, overflow included. */
#pragma once

#include "platform/base.h"

/* "250", "1.5M", "2k": K, M and G are powers of 1,000. The value must be whole. */
bool parse_count(const char *text, uint64_t *value);

/* The same in powers of 1,024; "B" or "iB" may follow. */
bool parse_bytes(const char *text, uint64_t *value);

/* A finite decimal number, whatever the locale. */
bool parse_real(const char *text, double *value);
