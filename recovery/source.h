/*
 * Where replay gets one log's blocks from. A source gives them in the log's order, each checked and
 * each once. Replay knows nothing else about files, and never waits for a log to grow.
 *
 * The log's reader thread calls `next` and `close`, at any time between replay's start and its stop.
 */
#pragma once

#include "logging/format/block.h"
#include "platform/failure.h"
#include "platform/list.h"

enum source_answer {
    SOURCE_BLOCK,
    SOURCE_NOT_YET, /* more may come. The source is asked again when replay is next advanced */
    SOURCE_END,     /* no more will come, so records that need more are skipped */
    SOURCE_DAMAGE,  /* the log ends here, though more of it had been durable */
    SOURCE_ERROR, /* the source cannot tell which of these is so, after a failed read for example */
};

/* Lets a source that has threads to spare cut blocks into chunks before they are asked for. */
struct block_cutter {
    /* Appends the block's chunks to the list, on any thread. False leaves the block to the reader. */
    bool (*cut)(void *context, const struct block_header *block, struct list *chunks);
    void *context;
};

/* A block of records. It lasts until the source is asked again. */
struct source_block {
    const struct block_header *header; /* the records follow it */
    struct list *chunks; /* NULL unless the cutter has cut it. The reader takes them all out */
};

struct block_source {
    /* Fills in *block for SOURCE_BLOCK, and *failure for SOURCE_DAMAGE and SOURCE_ERROR. */
    enum source_answer (*next)(struct block_source *source, struct block_cutter cutter,
                               struct source_block *block, struct failure *failure);

    /*
     * Fills in *failure with STATUS_DAMAGED and a message that says `what` is wrong at that place of
     * the log, and which `proof` shows that it had been durable. Any thread may call it.
     */
    void (*name_damage)(const struct block_source *source, struct position at, const char *what,
                        const char *proof, struct failure *failure);

    /* Optional. The source will not be asked again, so it may free its buffers while replay goes on. */
    void (*close)(struct block_source *source);

    /* Where the log starts, and later where the last block that was given ends. `next` moves it. */
    struct position position;
};
