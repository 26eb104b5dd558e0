/*
 * Who may read the files that the engine makes. Their directory decides:
 *
 *   - A file gets the directory's owner and group, as far as the process may give them. So a service
 *     can still read its database after root has run on it.
 *   - Its group may read and write it if that group may read and write the directory.
 *   - Others may read it if they may read the directory and the umask allows it. They never write.
 *
 * A database's later directories follow its first, and a copy is also held to what its source allows.
 * Every function returns 0 or -errno.
 */
#pragma once

#include "platform/descriptor.h"

#include <sys/types.h>

#define PRIVATE_DIR_MODE 0700

/* How the new files of a directory depart from the rules above. Zeroed, they do not. */
struct file_rule {
    mode_t denied;
    bool keeps_owner; /* they stay the process's own */
    bool follows;     /* they take these from another directory, and the mode from both */
    uid_t owner;
    gid_t group;
    mode_t mode;
};

/* For `dir`: denies all who cannot read every file of `source`, or with -1 all but the process. */
int permissions_restrict(struct file_rule *rule, int dir, int source);

/* For a later directory of the database whose first is `first`. */
int permissions_follow(struct file_rule *rule, int first);

/* Makes a file that does not exist yet, and opens it to read and write. */
int permissions_create(struct descriptor *file, int dir, const char *name, struct file_rule rule);

/* Gives a file of the process's own the group and mode that a new one would get, as far as it can. */
void permissions_renew(int file, int dir, struct file_rule rule);
