/*
 * Replays a database's log files onto its base state. Incarnations replay one after another, each
 * judged by its own ends, so a record that one restart skipped is skipped by every later one.
 *
 * It only reads. The caller records the ends that it finds, and settle.h then sees to the files.
 */
#pragma once

#include "logging/scheme.h"
#include "logging/volume.h"
#include "platform/notes.h"
#include "recovery/sink.h"

enum replay_mode { REPLAY_AUTO, REPLAY_PARALLEL, REPLAY_SERIAL };

struct log_file {
    struct stream_id id;
    uint32_t segment;
    uint64_t valid_bytes;
};

/* What follows a log's end, in its last segment. The sizes are those of struct log_reader. */
struct log_tail {
    struct stream_id id;
    uint64_t torn_bytes, least_size;
};

struct recovery_inputs {
    const struct scheme_description *scheme;
    const struct replay_order *order; /* one of the scheme's */
    const struct volume *volume;
    const struct manifest *manifest;
    const struct lv_kernels *kernels;
    const struct replay_sink *sink;
    struct replay_counts *counts;
    uint32_t threads;
    enum replay_mode mode;
    bool salvage;
    bool salvages_commands; /* the sink may give records up, which takes REPLAY_SERIAL */
    bool read_on; /* past damage, to report every file; the status is still STATUS_DAMAGED */
    char *notes;  /* NOTES_BYTES, to which it adds lines */
};

struct recovery_results {
    bool salvaged;   /* something was given up, so the logs must not be written to or read again */
    bool found_ends; /* of the last incarnation, which the manifest does not have yet */
    uint64_t replayed;                 /* transactions */
    uint64_t record_bytes, disk_bytes; /* of the logs that it read, without and with their blocks */
    struct position ends[MAX_LOGS];
    struct log_tail tails[MAX_LOGS];
    struct log_file *files; /* the caller frees it */
    size_t file_count;
};

/* How many of so many threads can replay so many logs at once. */
uint32_t recovery_threads(const struct replay_order *order, enum replay_mode mode, uint32_t threads,
                          uint32_t logs);

/* Fills in *results as far as it gets, whatever the status. */
enum status recovery_run(const struct recovery_inputs *inputs, struct recovery_results *results,
                         struct failure *failure);
