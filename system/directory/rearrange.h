/*
 * Giving a database other directories than it has. Its first directory stays.
 *
 *   1. The opening finds the old directories, and recovers from them. It locks the new ones too.
 *   2. Each new one gets an owner file that says it is joining, and the volume switches over.
 *   3. A checkpoint is written across the new list. Its manifest makes the change take effect, and
 *      lists the directories that are left over.
 *   4. The owner files are brought up to date, and those directories are emptied.
 *
 * After a crash before step 3 has ended, the database is as it was, and may try the same directories
 * again. After that it is in the new ones, and ownership.c allows for owner files that are behind.
 */
#pragma once

#include "logging/format/manifest.h"
#include "platform/notes.h"

struct rearrangement {
    uint32_t count;                 /* of the directories to be; 0 if nothing is to change */
    struct io_dir *order[MAX_DIRS]; /* each is in the database's volume, or in `outside` */
    struct volume outside; /* those that are to join, and after the switch those that left */
};

/* For a zeroed one. */
void rearrangement_init(struct rearrangement *self);
void rearrangement_destroy(struct rearrangement *self);

/* Step 1, for a volume that has the old directories. It makes the named ones that are missing. */
enum status rearrangement_plan(struct rearrangement *self, const struct volume *volume,
                               const struct manifest *manifest, const struct byte_string *named,
                               uint32_t count, struct failure *failure);

/* Step 2, once the manifest in memory has this opening's salt. */
enum status rearrangement_switch(struct rearrangement *self, struct volume *volume,
                                 struct manifest *manifest, struct failure *failure);

/* The end of step 4, which every opening for writing takes, in case the last one did not get so far. */
enum status rearrangement_finish(struct rearrangement *self, const struct volume *volume,
                                 struct manifest *manifest, char notes[NOTES_BYTES],
                                 struct failure *failure);
