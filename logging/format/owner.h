/*
 * The owner file, which says whose a directory is. Each directory but the first has one; the first
 * has the manifest. It is a small file (codec.h) with the magic "TAURUSOW", and its fields come in
 * the order of the struct.
 */
#pragma once

#include "logging/format/codec.h"

#define OWNER_NAME "owner.taurus"

struct owner {
    uint64_t database;
    uint64_t salt;                 /* the manifest's */
    uint32_t place;                /* of this directory among the database's, from 0 */
    struct whereabouts own, first; /* when the database was last opened for writing */
    uint32_t is_joining; /* it may not be in the manifest yet: see rearrange.h. From version 3 on */
};

/* STATUS_NO_DATABASE, with no message, if the directory has none. */
enum status owner_read(struct owner *owner, struct io_dir *dir, struct failure *failure);

/* To the volume's directory at owner->place. */
enum status owner_write(struct owner *owner, struct volume *volume, struct failure *failure);
