/*
 * The variant's logging scheme, with its hot hooks inlined. Every concurrency control calls them
 * in this order, on the worker's `struct scheme_txn`:
 *
 *   scheme_attach(txn, worker)        once; returns a status
 *   scheme_begin(txn)                 before any lock
 *   scheme_observe(txn, slot, overwrite)   for each row and guard read; with `overwrite` once a
 *                                     row is locked for writing, and for the guard of an insert
 *   scheme_order(txn, commit, failure)     takes a place in the order; returns a status. No observe
 *                                     follows, and nothing that can fail
 *   scheme_mark_read(txn, slot)       for each row and guard read; then a fence, and validation
 *   scheme_finish(txn, commit)        writes the record, or
 *   scheme_cancel(txn)                gives the place up
 *   scheme_stamp(txn, slot)           for each row written, still locked
 *   scheme_settle(txn)                when the outcome stands. A transaction without writes comes
 *                                     here straight from its last observe
 *   scheme_ticket(txn, ticket)        what must be durable to acknowledge all that has settled: a
 *                                     word for each log at most. It never falls
 *
 * and at any time
 *
 *   scheme_inherit(txn, heir, from)   raises a guard's slot to cover another slot
 *   scheme_writer(txn)                the worker's own log, for watermarks; or NULL
 *
 * A slot is bytes that each row and guard sets aside for the scheme, zero at first. Other threads
 * may observe or mark it meanwhile, so use atomics. What an observe sees of a concurrent stamp is
 * either discarded or only waited for.
 */
#pragma once

#include "config.h"
#include "logging/scheme.h"

/* Sets the head of a commit's record, to which a scheme may add an LV or a sequence. */
static inline void commit_head(struct record_head *head, const struct commit *commit)
{
    uint64_t size = LOGS_COMMANDS ? varint_size(commit->procedure) + commit->args_size : 0;
    for (uint32_t i = 0; !LOGS_COMMANDS && i < commit->write_count; i++)
        size += write_size(&commit->writes[i]);
    head->flags = LOGS_COMMANDS ? RECORD_COMMAND : RECORD_DATA;
    if (LOGS_COMMANDS && commit->has_checksum) {
        head->flags = RECORD_CHECKED_COMMAND;
        size += sizeof commit->checksum;
    }
    head->lv_size = 0;
    head->sequence = LOGS_COMMANDS && MULTI_VERSION ? commit->timestamp : 0;
    head->body_size = size;
}

/* Writes the commit's record in the space that was reserved for `head`. */
ALWAYS_INLINE void commit_write(struct log_writer *writer, const struct record_head *head,
                                const struct commit *commit)
{
    uint8_t *to = record_put_head(log_space(writer), head);
    if (LOGS_COMMANDS) {
        if (commit->has_checksum)
            to = mempcpy(to, &commit->checksum, sizeof commit->checksum);
        memcpy(varint_put(to, commit->procedure), commit->args, commit->args_size);
    } else {
        for (uint32_t i = 0; i < commit->write_count; i++)
            to = write_put(to, &commit->writes[i]);
    }
    counter_add(&writer->tally->records, 1);
    log_publish(writer);
}

/* Hooks take what the list above says, whether or not a scheme needs it. */
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wunused-parameter"
#include SCHEME_HEADER
#pragma GCC diagnostic pop
