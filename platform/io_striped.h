/*
 * RAID-0 in user space. The file NAME, in whatever directory, is the files NAME.k in member k's
 * directory, which take STRIPE_BYTES in turn. Members read, write and sync at the same time.
 *
 * A member that is shorter than the others reads as zeros, and one that is missing fails the open.
 */
#pragma once

#include "platform/io.h"

#define STRIPE_BYTES (64 * KIB)
#define STRIPE_NAME "%s.%u"

/* Both stay the caller's. */
struct stripe_member {
    struct io *io;
    struct io_dir *dir;
};

enum status io_striped_new(const struct stripe_member *members, uint32_t count, struct io **striped,
                           struct failure *failure);

/* The member that holds a byte of a striped file. */
uint32_t stripe_member_at(uint64_t offset, uint32_t count);

/* How many of a striped file's first `offset` bytes a member holds. */
uint64_t stripe_member_bytes(uint64_t offset, uint32_t member, uint32_t count);
