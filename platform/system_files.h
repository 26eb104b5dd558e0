/*
 * What the kernel tells through /proc and /sys. `root` is put before every path: "" for the
 * running system, or a directory that holds a made-up one.
 */
#pragma once

#include "platform/base.h"

#define UNLIMITED UINT64_MAX

/*
 * The number after `key` at the start of a line of dir/name ("" for the first line's first
 * number), or `otherwise` if there is none: no such file or key, "max", or a negative number.
 */
uint64_t system_number(const char *dir, const char *name, const char *key, uint64_t otherwise);

/* Gives each name in a directory, whose path is as for openat. Returns 0 or -errno. */
int system_list(int at, const char *path, void (*each)(void *context, const char *name),
                void *context);

/* The size of a block device's physical sectors, or 0 if the kernel does not say. */
uint64_t disk_sector_bytes(const char *root, unsigned major, unsigned minor);

/* The least room under the limits of this process's cgroup and its ancestors, or UNLIMITED. */
uint64_t cgroup_memory_free(const char *root);

/* The tightest CPU quota among them, in whole CPUs rounded up, or UNLIMITED. */
uint64_t cgroup_cpu_quota(const char *root);
