/*
 * The lock on a directory: exclusive for a writer, and shared among readers.
 *
 * It is held on an empty regular file in the directory, because NFS and FUSE pass only such locks on
 * to their other clients. It is held on the directory itself too. A reader makes no file, so that is
 * all it can lock where the file is missing or closed to it. It also keeps the processes of one machine
 * apart after someone has removed the file.
 */
#pragma once

#include "platform/permissions.h"

#define LOCK_NAME "lock.taurus"

/* Zeroed, it is not held. It must not move while it is. */
struct dir_lock {
    struct descriptor file;
    bool has_file;
    bool removes_file; /* at the release. It is set if this lock has made the file */
};

/* Returns 0, -EWOULDBLOCK if another holds it, or another -errno. */
int dir_lock_take(struct dir_lock *lock, int dir, bool shared, struct file_rule rule);

/* It need not be held. */
void dir_lock_release(struct dir_lock *lock, int dir);
