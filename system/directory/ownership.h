/* Which directories are a database's own. ownership.c opens with the rules. */
#pragma once

#include "logging/format/manifest.h"

/* The directories that a program has named. */
struct naming {
    const struct byte_string *paths;
    uint32_t count;  /* 0 if it has named only the first, and leaves the others to be found */
    bool may_differ; /* from those that the database has now, which are then looked for too */
};

/*
 * Finds, locks and adds the later directories of the database whose first one the volume has.
 * STATUS_DAMAGED if one is missing or is another's. STATUS_INVALID if one may go with another copy,
 * unless it is only to be read.
 */
enum status ownership_find_dirs(struct volume *volume, const struct manifest *manifest,
                                struct naming naming, bool read_only, struct failure *failure);

/* What stands in a directory where a new database is to go. */
struct occupant {
    uint64_t database; /* whose files or owner file it has; 0 if none */
    bool has_files;    /* logs or checkpoints, even of no known database */
    bool has_owner_file;
    bool shares_first;     /* that file names the volume's first directory as its own first */
    bool is_joining;       /* and says that it is joining */
    bool has_first_stream; /* it is, or was, some database's first directory */
};

/*
 * Gives STATUS_EXISTS if the directory is a later one of a database that still stands elsewhere, or
 * if it has a manifest, finished or not, and is not the volume's first directory.
 */
enum status ownership_find_occupant(const struct volume *volume, struct io_dir *dir,
                                    struct occupant *occupant, struct failure *failure);

/* STATUS_EXISTS unless it holds nothing of any database, or only what a try at joining has left. */
enum status ownership_check_may_join(const struct volume *volume, struct io_dir *dir,
                                     uint64_t database, struct failure *failure);
