/* The hash of a database's rows. A manifest keeps that of the rows which a loader made. */
#pragma once

#include "platform/checksum.h"

static inline uint64_t name_digest(const char *name)
{
    return checksum(name, strlen(name), 0);
}

/* A database's digest is the sum of these, so the order of rows does not matter. */
static inline uint64_t row_digest(uint64_t table_name_digest, const void *key, uint32_t key_size,
                                  const void *payload, uint32_t row_size)
{
    uint64_t hash = checksum(key, key_size, table_name_digest);
    return row_size ? checksum(payload, row_size, 0) * (hash | 1) + hash : hash;
}
