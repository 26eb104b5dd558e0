/*
 * Several threads check a striped log's blocks and cut them into chunks, ahead of its reader. One
 * thread could do neither as fast as the stripes are read.
 *
 * A *forerun* covers the whole blocks in the reader's window. It decides nothing: the reader still
 * takes each block in turn, and judges its place in the log. It is only spared the checksum and the
 * cutting of a block that the forerun has found sound and ordinary. Any other block it treats as if
 * there had been no forerun, so damage is found and reported in the same way.
 */
#pragma once

#include "platform/gang.h"
#include "recovery/log_reader.h"
#include "recovery/source.h"

#define MOST_FORERUN_BLOCKS 64

struct forerun {
    struct log_reader *reader;
    struct block_cutter cutter;
    struct gang gang;

    uint32_t count, next; /* of the last forerun's blocks, and the one that the reader is at */
    struct forerun_block {
        alignas(CACHE_LINE) const struct block_header *header;
        struct position at; /* only its segment and its offset */
        bool is_sound;
        struct list chunks; /* each from malloc, and starting with its link */
    } blocks[MOST_FORERUN_BLOCKS];
};

/* NULL if memory is short. */
struct forerun *forerun_new(struct log_reader *reader, uint32_t threads);
void forerun_free(struct forerun *forerun);

/* Fills a zeroed *block with the reader's next block. Its header stays NULL at the log's end. */
enum status forerun_next(struct forerun *forerun, struct block_cutter cutter,
                         struct source_block *block, struct failure *failure);
