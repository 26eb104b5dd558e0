/* What a scheme's hooks are given, and the steps that most of them share. hooks.h lists the hooks. */
#pragma once

#include "config.h"
#include "logging/scheme.h"

/* Each scheme defines this: its state in one worker. */
struct scheme_txn;

/* A transaction's writes, as a scheme sees them. */
struct commit {
    const struct log_write *writes; /* for a data record; NULL for a command */
    uint32_t write_count;
    struct command_body command;
    uint64_t timestamp; /* 0 unless replay needs it */

    /*
     * Its worker has taken or freed much memory since this was last set. If replay could run it far
     * ahead of other logs, and so need memory that the run never did, the scheme should prevent that.
     */
    bool keeps_pace;

    bool is_blind; /* it has read nothing, not even whether its rows exist */
};

/* Replay can run ahead by as much as flushes lagged, so those that are rarer than this are hastened. */
#define LONGEST_PACE_LAG_NS (5 * NS_PER_MS)

/* A variant that logs commands still logs as data what it could not run again. */
static inline bool commit_is_command(const struct commit *commit)
{
    return LOGS_COMMANDS && LIKELY(!commit->writes);
}

/* What a scheme gets to know of a worker. */
struct scheme_worker {
    void *scheme;
    struct log_set *logs;
    uint32_t id;
    struct log_tally *tally;
};

/* Gives the worker its own log: worker w writes log w % count. */
static inline void scheme_take_log(struct log_writer *writer, const struct scheme_worker *worker)
{
    uint32_t count = worker->logs->count;
    log_writer_init(writer, &worker->logs->logs[worker->id % count], worker->id / count,
                    worker->tally);
}

/* Sets the head of a commit's record, to which a scheme may add an LV or a sequence. */
static inline void commit_head(struct record_head *head, const struct commit *commit)
{
    uint64_t size = commit_is_command(commit) ? command_size(&commit->command) : 0;
    for (uint32_t i = 0; !commit_is_command(commit) && i < commit->write_count; i++)
        size += write_size(&commit->writes[i]);
    head->flags = commit_is_command(commit) ? command_type(&commit->command) : RECORD_DATA;
    head->lv_size = 0;
    head->sequence = LOGS_COMMANDS && MULTI_VERSION ? commit->timestamp : 0;
    head->body_size = size;
}

/* commit_write, for a record that has been written up to its body, which goes at `to`. */
ALWAYS_INLINE void commit_write_body(struct log_writer *writer, const struct record_head *head,
                                     const struct commit *commit, uint8_t *to)
{
    if (commit_is_command(commit)) {
        command_put(to, &commit->command);
    } else {
        for (uint32_t i = 0; i < commit->write_count; i++)
            to = write_put(to, &commit->writes[i]);
    }
    test_assert(record_size(head) == writer->end - writer->start);
    counter_add(&writer->tally->records, 1);
    log_publish(writer);
}

/* Writes the commit's record in the space that was reserved for `head`. */
ALWAYS_INLINE void commit_write(struct log_writer *writer, const struct record_head *head,
                                const struct commit *commit)
{
    commit_write_body(writer, head, commit, record_put_head(log_space(writer), head));
}
