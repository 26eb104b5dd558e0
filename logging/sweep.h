/*
 * Finding and removing a database's logs and checkpoints.
 *
 * A name proves nothing: anyone may have a file called log-01-2024-000131. A file is a database's
 * only if it has a block header with the database's id: at its start, or in a later stripe at some
 * sector's. A stripe that has none belongs to the database of its segment's first stripe. Torn
 * tails and temporary files have no header, and have the id in their names instead.
 */
#pragma once

#include "logging/format/manifest.h"

/* What a directory holds of any database's logs and checkpoints. */
struct survey {
    bool has_wanted;       /* files of the database that was asked for */
    uint64_t other;        /* the id of some other database that has files there, or 0 */
    bool has_first_stream; /* files of any database that belong in its first directory */
    bool has_stray_stripe; /* that shows no owner */
};

/* `first` is the directory that has the first stripes. `wanted` is a database's id, or 0. */
enum status survey_dir(struct io_dir *dir, struct io_dir *first, uint64_t wanted,
                       struct survey *survey, struct failure *failure);

/* Removes the files that the manifest does not need, its own and those of the one it replaced. */
enum status sweep_volume(const struct volume *volume, const struct manifest *manifest,
                         struct failure *failure);

/* Removes one segment of the manifest's last incarnation, if it is there. */
enum status sweep_segment(const struct volume *volume, const struct manifest *manifest,
                          uint32_t log, uint32_t segment, struct failure *failure);

/* Removes the parts of a checkpoint that failed. */
enum status sweep_checkpoint(const struct volume *volume, const struct manifest *manifest,
                             uint32_t number, struct failure *failure);

/* Removes the side files of torn tails, which every other sweep of a live database keeps. */
enum status sweep_torn_tails(const struct volume *volume, const struct manifest *manifest,
                             struct failure *failure);

/*
 * Removes all files of a database from a directory whose owner file names it, and whose first
 * directory is gone. Stripes, and files that never got a whole block, can be told only by that,
 * their names and their sizes. The same goes for a backup that was not finished.
 */
enum status sweep_orphan(struct io_dir *dir, uint64_t database, struct failure *failure);

/* Raises the number of a new incarnation or checkpoint until no file's name has it. */
enum status find_unused_number(const struct volume *volume, bool for_checkpoint, uint32_t *number,
                               struct failure *failure);
