/* A thread that reads one log ahead of replay, into a bounded queue. */
#pragma once

#include "logging/replay_order.h"
#include "platform/thread.h"
#include "recovery/log_reader.h"

/* The records of one block. */
struct chunk {
    struct chunk *next;
    struct position at; /* of the block; its lsn is that of `bytes` */
    uint64_t size;
    uint8_t bytes[];
};

struct stream {
    struct log_reader reader;
    struct log_progress *progress;
    struct first_failure *failure; /* shared by the whole replay; once set, it stops */
    struct first_failure *damage;  /* if not NULL, damage goes there, and just ends the log */
    uint64_t budget;

    pthread_t thread;
    bool running;
    struct latch latch;
    struct chunk *first, *last;
    _Atomic uint64_t queued_bytes; /* with those taken and not yet released */
    _Atomic bool ended;            /* all chunks have been queued */
};

/* After the fields of the first paragraph are set. */
enum status stream_start(struct stream *stream, struct failure *failure);

/* The next chunk, or NULL; then *ended says whether more may come. It never waits. */
struct chunk *stream_take(struct stream *stream, bool *ended);
void stream_release(struct stream *stream, struct chunk *chunk);

/* Once it has ended, or the failure is set. The reader stays, for what it found. */
void stream_stop(struct stream *stream);
