/* One read or write at a time on a thread of its own, so that the caller can compute meanwhile. */
#pragma once

#include "platform/helper.h"
#include "platform/io.h"

struct io_transfer {
    struct io_file *file;
    bool write;
    void *bytes;
    size_t size;
    uint64_t offset;
};

/* Zeroed, it is ready, and has no thread yet. It must not move once it is used. */
struct io_later {
    struct io_transfer transfer;
    ssize_t result;
    struct helper helper;
};

/* The last transfer must be finished. If no thread can be had, the transfer is made at once. */
void io_later_start(struct io_later *later, struct io_transfer transfer);

/* The same on the calling thread, for one who would only wait. */
void io_later_do(struct io_later *later, struct io_transfer transfer);

/* Waits, and returns what io_read or io_write did; 0 if nothing was started since the last call. */
ssize_t io_later_finish(struct io_later *later);

void io_later_destroy(struct io_later *later);
