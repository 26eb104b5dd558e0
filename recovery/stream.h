/* Reads one log ahead of replay, and cuts it into chunks in a bounded queue. */
#pragma once

#include "logging/replay_order.h"
#include "platform/list.h"
#include "recovery/log_reader.h"

/* Records of one block. Its transactions share a context and a watermark. */
struct chunk {
    struct link link;
    struct position at; /* of the block; its lsn is that of `bytes` */
    uint8_t *bytes;
    uint64_t size;
    uint64_t watermark; /* all its sequences are higher; 0 if that is not known */
    uint32_t count;     /* of transactions */
    struct log_context context;
    uint32_t starts[]; /* of each transaction in `bytes`, so that threads can share them unparsed */
};

struct stream {
    struct log_reader reader;
    const struct replay_order *order;
    struct lv_shape shape;
    struct log_progress *progress;
    struct first_failure *failure; /* shared by the whole replay; once set, it stops */
    struct first_failure *damage;  /* if not NULL, damage goes there, and just ends the log */
    uint64_t budget;
    uint32_t threads;           /* that may check and cut its blocks */
    struct log_context context; /* as far as it has read */
    uint64_t watermark;
    uint64_t cpu_ns; /* that the reading took */

    alignas(CACHE_LINE) struct latch latch;
    struct list queue;
    _Atomic uint32_t queued;
    _Atomic uint64_t held_bytes; /* by chunks that have not been released */
    _Atomic bool ended;          /* all chunks have been queued */
};

/* Runs until the log has ended or the failure is set. The first paragraph of fields must be set. */
void stream_read(struct stream *stream);

/* Makes it notice a failure. */
void stream_wake(struct stream *stream);

/* The next chunk, or NULL; then *ended says whether more may come. It never waits. */
struct chunk *stream_take(struct stream *stream, bool *ended);
void stream_release(struct stream *stream, struct chunk *chunk);

/* Sets the failure, for a record in the block at that position. */
void stream_fail_malformed(struct stream *stream, struct position at);

void stream_destroy(struct stream *stream);
