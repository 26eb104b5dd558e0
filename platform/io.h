/*
 * The I/O seam. Every file operation of the engine goes through one of these tables. Behind it
 * stand the real file system, the throttled device, the striped device, and the tests' disk.
 *
 * Operations return 0 or a count, or -errno. read and write may be short or give -EINTR; the
 * engine calls them through io_read and io_write, which go on. Different threads may use one io
 * at once, each with its own files.
 */
#pragma once

#include "platform/failure.h"

#include <sys/types.h>

#define SECTOR 4096
#define MAX_PATH 4096

enum {
    IO_READ = 0,
    IO_WRITE = 1,  /* an existing file */
    IO_CREATE = 2, /* for writing: makes the file, or empties it */
    IO_DIRECT = 4, /* bypass the cache where possible; buffers, sizes and offsets are in SECTORs */
};

struct io;

/* Each device's file starts with this. */
struct io_file {
    struct io *io;
};

typedef void io_name_fn(void *context, const char *name);

struct io {
    int (*open)(struct io *io, const char *path, int flags, struct io_file **file);
    void (*close)(struct io_file *file);
    ssize_t (*read)(struct io_file *file, void *bytes, size_t size, uint64_t offset);
    ssize_t (*write)(struct io_file *file, const void *bytes, size_t size, uint64_t offset);
    int (*sync)(struct io_file *file);                    /* its data and size */
    int (*allocate)(struct io_file *file, uint64_t size); /* grows it, with zeros */
    int (*truncate)(struct io_file *file, uint64_t size);
    int64_t (*size)(struct io_file *file);

    int (*rename)(struct io *io, const char *from, const char *to);
    int (*remove)(struct io *io, const char *path);
    int (*make_dir)(struct io *io, const char *path); /* one level; -EEXIST if it is there */
    int (*sync_dir)(struct io *io, const char *path);
    int (*list)(struct io *io, const char *dir, io_name_fn *each, void *context);

    /* Locks a directory, without writing to it, until close(*lock). -EWOULDBLOCK if it is held. */
    int (*lock)(struct io *io, const char *dir, bool shared, struct io_file **lock);

    void (*destroy)(struct io *io);
};

/* Reads until size or the file's end. Returns the count, or -errno. */
ssize_t io_read(struct io_file *file, void *bytes, size_t size, uint64_t offset);

/* Writes everything. Returns 0, or -errno. */
int io_write(struct io_file *file, const void *bytes, size_t size, uint64_t offset);

/* Makes a directory with its parents, and syncs the parent of each level. 0, or -errno. */
int io_make_dirs(struct io *io, const char *path);

/* The real file system. NULL when memory is short. */
struct io *io_real_new(void);

/* Whether a real directory is in RAM (tmpfs, ramfs), so that a sync there means nothing. */
bool io_real_in_ram(const char *dir);
