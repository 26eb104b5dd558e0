/*
 * Threads that share a manager's work, for a log that has more disks than one thread can feed.
 *
 * That work is to find where records end, to copy them out of the ring, and to checksum them. The
 * manager still decides on every block and writes its header, so blocks are numbered and placed just
 * as they are without flushers. It then hands out a *round* of blocks, and fills some itself.
 *
 * Invariant: a round is over only when all its blocks are finished. Until then the manager neither
 * writes them nor frees their part of the ring.
 *
 * To find a record's end the manager would have to walk over every record before it. So a writer whose
 * record crosses a multiple of the grain notes its start as a *cut*. A cut may be missing or old, but
 * it is always the LSN of some record's start, and so any that lies in the right range will do.
 */
#pragma once

#include "logging/log.h"
#include "platform/gang.h"

#define MAX_ROUND_BLOCKS 64
#define CUT_COUNT 4096

struct log_flushers {
    uint64_t block_bytes; /* the most, unless one record is larger */
    uint32_t grain_bits;

    alignas(CACHE_LINE) struct gang gang; /* the manager's */
    counter shared_blocks;                /* that went through a round of several flushers */

    alignas(CACHE_LINE) _Atomic uint64_t cuts[CUT_COUNT];
};

/* Gives a log these zeroed flushers, before its manager starts. A thread starts when it is needed. */
void log_flushers_init(struct log_flushers *flushers, struct log *log, uint32_t count,
                       uint64_t block_bytes);

/* For a writer that has reserved, before it publishes its record. */
static inline void log_flushers_note_cut(struct log_flushers *flushers,
                                         const struct log_writer *writer)
{
    if (UNLIKELY((writer->start ^ writer->end) >> flushers->grain_bits))
        /* mutant: block-boundary */
        atomic_store_explicit(&flushers->cuts[(writer->end >> flushers->grain_bits) % CUT_COUNT],
                              writer->start, memory_order_relaxed);
}

/* A record's start that is above `from`, and at or a little below `to`; or 0 if none is known. */
uint64_t log_flushers_find_cut(const struct log_flushers *flushers, uint64_t from, uint64_t to);
