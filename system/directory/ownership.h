/*
 * Which directories are a database's own.
 *
 * The manifest has the paths of the later directories, but a copy of it has the same paths, and
 * another database may have come to stand there. So a path only proposes a directory, and the owner
 * file in it decides. docs/durability.md has the rules as a table.
 */
#pragma once

#include "logging/format/manifest.h"

/*
 * Finds, locks and adds the later directories of the database whose first one the volume has.
 * `named` is NULL, or has a path for each of the database's directories.
 */
enum status ownership_find_dirs(struct volume *volume, const struct manifest *manifest,
                                const struct blob *named, bool read_only, struct failure *failure);

/* What stands in a directory where a new database is to go. */
struct occupant {
    uint64_t database; /* whose files or owner file it has; 0 if none */
    bool has_files;    /* logs or checkpoints, even of no known database */
    bool has_owner_file;
    bool has_first_stream; /* it is, or was, some database's first directory */
};

/* STATUS_EXISTS if the directory is a later one of a database that still stands elsewhere. */
enum status ownership_find_occupant(const struct volume *volume, uint32_t dir,
                                    struct occupant *occupant, struct failure *failure);

/* Notes in the manifest where its directories now are. It writes nothing. */
enum status ownership_note_paths(const struct volume *volume, struct manifest *manifest,
                                 struct failure *failure);

/* After that: brings each later directory's owner file up to date. */
enum status ownership_mark_dirs(struct volume *volume, const struct manifest *manifest,
                                struct failure *failure);
