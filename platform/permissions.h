/*
 * Who may read the files that the engine makes. Their directory decides:
 *
 *   - A file gets the directory's owner and group, as far as the process may give them. So a service
 *     can still read its database after root has run on it.
 *   - Its group may read and write it if that group may read and write the directory.
 *   - Others may read it if they may read the directory and the umask allows it. They never write.
 *
 * The files of a backup or a dump are also held to what their source allows.
 */
#pragma once

#include "platform/descriptor.h"

#include <sys/types.h>

#define PRIVATE_DIR_MODE 0700

/* What new files in a directory are denied, beyond the rules above. Zeroed, it denies nothing. */
struct restriction {
    mode_t denied;
    bool keeps_owner; /* the directory's owner may not read the source */
};

/* Denies, in `dir`, all who cannot read the file `name` in `source`. Returns 0 or -errno. */
int permissions_restrict(struct restriction *restriction, int dir, int source, const char *name);

/* Makes a file that does not exist yet, and opens it to read and write. Returns 0 or -errno. */
int permissions_create(struct descriptor *file, int dir, const char *name,
                       struct restriction restriction);
