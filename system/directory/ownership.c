/*
 * Decides which directories a database may read and write.
 *
 * The first directory is named, and has the manifest. Each later directory has an owner file, with
 * the database's id, the salt of its last opening for writing, and the path and inode that both
 * directories had then. A later directory is looked for where it is named. If it is not named, it
 * is looked for at the same place relative to the first directory, and then at its recorded path.
 *
 * Invariants:
 *
 *   1. A directory is read only if nothing in it shows another database, place or history.
 *   2. A directory is written only with the first directory that it goes with. So a copy never
 *      writes to its original's directories.
 *   3. A directory is locked only once it has been found fit, and is judged again under the lock.
 *
 * Invariant 1 holds because each opening for writing draws a new salt, and brings the owner files up
 * to date before it does. An owner file is therefore at most one salt behind its manifest, and
 * copies that have gone their own ways have different salts.
 *
 * A fresh copy has its original's salt, so invariant 2 needs check_for_copy. A copy has new inodes,
 * whereas a rename keeps them. After `cp -a o c`, both c/a and c/b are new, and go together. After
 * `cp -a o/a half`, only half is new, and the owner file in o/b leads to o/a, so half may not write
 * o/b. If o/a is gone, half may be a copy of it, or o/a itself on another file system. Nothing on
 * disk tells which, so the program must say it, by naming all the directories.
 *
 * Invariant 3 keeps an opening from locking another database's directory. The second judgement is
 * needed because another process may have changed the directory before the lock was taken.
 */
#include "system/directory/ownership.h"

#include "logging/format/owner.h"
#include "logging/sweep.h"

#include <errno.h>
#include <stdlib.h>

/* Leaves *dir NULL if there is none. */
static enum status open_if_there(struct file_system *fs, const char *path, struct io_dir **dir,
                                 struct failure *failure)
{
    int error = fs->open_dir(fs, path, dir);
    if (!error)
        return STATUS_OK;
    *dir = NULL;
    if (error == -ENOENT || error == -ENOTDIR)
        return STATUS_OK;
    return fail_io(failure, "open the directory", path, -error);
}

/*
 * Where `other` would be, had it come along with a directory that was at `from` and is now at `to`.
 * From /o/a to /c/a, /o/b comes to /c/b. False if no move of a folder that holds both leads to `to`.
 */
static bool moved_along(const char *from, const char *to, const char *other, char path[MAX_PATH])
{
    size_t folder = 0; /* the length of the deepest path that holds both */
    for (size_t i = 0;; i++) {
        if (strchr("/", from[i]) && strchr("/", other[i])) /* each has a slash or its end here */
            folder = i;
        if (!from[i] || from[i] != other[i])
            break;
    }
    size_t tail = strlen(from + folder), length = strlen(to);
    if (tail > length || strcmp(to + length - tail, from + folder) != 0)
        return false;
    return snprintf(path, MAX_PATH, "%.*s%s", (int)(length - tail), to, other + folder) < MAX_PATH;
}

/* ---- Rivals: first directories of the same database, other than the volume's ---- */

/* A manifest that cannot be read may be any database's. */
static enum status holds_database(struct io_dir *dir, uint64_t database, bool *holds,
                                  struct failure *failure)
{
    struct manifest *manifest = calloc(1, sizeof *manifest);
    if (!manifest)
        return fail_memory(failure, "a manifest");
    enum status status = manifest_read(manifest, dir, failure);
    *holds = status == STATUS_OK ? manifest->database == database : status != STATUS_NO_DATABASE;
    manifest_clear(manifest);
    free(manifest);
    return status == STATUS_IO ? status : STATUS_OK;
}

/* Sets `rival` to the path if a rival stands there. */
static enum status look_for_rival(const struct volume *volume, const char *path, uint64_t database,
                                  char rival[MAX_PATH], struct failure *failure)
{
    struct io_dir *dir;
    struct whereabouts ours, found;
    bool holds = false;
    TRY(whereabouts_find(volume->dirs[0], &ours, failure));
    TRY(open_if_there(volume->fs, path, &dir, failure));
    if (!dir)
        return STATUS_OK;
    enum status status = whereabouts_find(dir, &found, failure);
    if (status == STATUS_OK && !whereabouts_agree(&found, &ours))
        status = holds_database(dir, database, &holds, failure);
    volume->fs->close_dir(dir);
    if (holds)
        memcpy(rival, found.path, MAX_PATH);
    return status;
}

/* Finds the rival that a later directory, now `here`, goes with. `rival` is "" if there is none. */
static enum status find_rival(const struct volume *volume, const struct owner *owner,
                              const struct whereabouts *here, char rival[MAX_PATH],
                              struct failure *failure)
{
    char path[MAX_PATH];
    rival[0] = '\0';
    if (moved_along(owner->own.path, here->path, owner->first.path, path))
        TRY(look_for_rival(volume, path, owner->database, rival, failure));
    if (identity_equal(here->identity, owner->own.identity)) /* it may have been renamed alone */
        TRY(look_for_rival(volume, owner->first.path, owner->database, rival, failure));
    return STATUS_OK;
}

/* ---- Judging a directory ---- */

struct search {
    struct volume *volume;
    const struct manifest *manifest;
    struct naming naming;
    struct whereabouts first;
    uint32_t place; /* of the directory sought */
};

enum fitness { UNFIT, FIT_TO_READ, FIT_TO_WRITE };

struct candidate {
    struct io_dir *dir; /* NULL if it is missing */
    bool is_named;
    bool is_empty; /* of the database's files, and it has no owner file */
    enum fitness fitness;
    struct failure objection; /* why it is not fit to write */
};

static enum status reject(struct candidate *candidate, const char *path, const char *reason)
{
    candidate->fitness = UNFIT;
    (void)FAIL(&candidate->objection, STATUS_DAMAGED,
               "%s, which should hold part of the database, %s" ADVICE
               "put the right one back, or name all the directories in their order",
               path, reason);
    return STATUS_OK;
}

/* For a directory that may go with another copy. The program ends the doubt by naming it. */
static enum status doubt(struct candidate *candidate, enum status refusal, const char *reason)
{
    candidate->fitness = candidate->is_named ? FIT_TO_WRITE : FIT_TO_READ;
    (void)FAIL(&candidate->objection, refusal,
               "nothing is written, because %s %s" ADVICE
               "if it is the right one and no other copy uses it, name all the directories in "
               "their order",
               candidate->dir->path, reason);
    return STATUS_OK;
}

/* A crash came after the first manifest, and perhaps before the owner files. */
static bool is_being_created(const struct manifest *manifest)
{
    return manifest->version >= 2 && !manifest->last_incarnation;
}

/* Why the owner file is not that of the directory at this place, or NULL if it is. */
static const char *find_mismatch(const struct manifest *manifest, uint32_t place,
                                 const struct owner *owner)
{
    if (is_being_created(manifest) && owner->database == manifest->replaced)
        return NULL;
    if (owner->database != manifest->database)
        return "belongs to another database";
    if (owner->salt == manifest->salt)
        return owner->place == place ? NULL : "has another place among its directories";
    /* The opening that drew the manifest's salt may have left it, or given it another place. */
    for (uint32_t i = 0; i < manifest->left_count; i++)
        if (!strcmp(owner->own.path, manifest->left_dirs[i].bytes))
            return "has been left for other directories, which the first finds if it is named "
                   "alone";
    if (owner->salt != manifest->previous_salt)
        return "belongs to an older or newer copy of it";
    return NULL;
}

/* For a directory whose owner file matches. Does it go with this first directory, or another? */
static enum status check_for_copy(const struct search *search, const struct owner *owner,
                                  struct candidate *candidate, struct failure *failure)
{
    struct whereabouts here;
    TRY(whereabouts_find(candidate->dir, &here, failure));
    candidate->fitness = FIT_TO_WRITE;
    if (identity_equal(search->first.identity, owner->first.identity) &&
        identity_equal(here.identity, owner->own.identity))
        return STATUS_OK;

    char rival[MAX_PATH];
    TRY(find_rival(search->volume, owner, &here, rival, failure));
    if (rival[0]) { /* mutant: rival-stands */
        candidate->fitness = FIT_TO_READ;
        (void)FAIL(&candidate->objection, STATUS_INVALID,
                   "nothing is written, because %s belongs to the copy of this database in "
                   "%.500s" ADVICE "copy it too, and name all the directories in their order",
                   candidate->dir->path, rival);
        return STATUS_OK;
    }
    bool first_is_new = !whereabouts_agree(&search->first, &owner->first);
    bool later_is_new = !whereabouts_agree(&here, &owner->own);
    if (first_is_new == later_is_new) /* mutant: copied-together */
        return STATUS_OK;
    return doubt(candidate, STATUS_INVALID,
                 first_is_new ? "has not been copied, and the first directory has"
                              : "has been copied, and the first directory has not");
}

static enum status judge_without_owner_file(const struct search *search,
                                            struct candidate *candidate, struct failure *failure)
{
    const struct manifest *manifest = search->manifest;
    struct io_dir *dir = candidate->dir;
    bool has_manifest;
    TRY(look_for_file(dir, MANIFEST_NAME, &has_manifest, failure));
    if (has_manifest)
        return reject(candidate, dir->path, "is the first directory of a database");
    struct survey survey;
    TRY(survey_dir(dir, search->volume->dirs[0], manifest->database, &survey, failure));
    candidate->is_empty = !survey.has_wanted;
    bool has_foreign_files = survey.other && survey.other != manifest->replaced;
    if (candidate->is_empty && has_foreign_files)
        return reject(candidate, dir->path, "holds the files of another database");
    if (manifest->version < 2)
        return doubt(candidate, STATUS_INVALID,
                     "is of format version 1, which does not tell a database from its copy");
    if (candidate->is_empty)
        return doubt(candidate, STATUS_DAMAGED,
                     "holds nothing of the database, and may not be mounted");
    return doubt(candidate, STATUS_INVALID, "lacks a readable file " OWNER_NAME);
}

/* Sets the candidate's fitness. It fails only if the disk does, or memory is short. */
static enum status judge(const struct search *search, struct candidate *candidate,
                         struct failure *failure)
{
    struct owner owner;
    enum status status = owner_read(&owner, candidate->dir, failure);
    if (status == STATUS_IO)
        return status;
    if (status != STATUS_OK)
        return judge_without_owner_file(search, candidate, failure);
    const char *mismatch = find_mismatch(search->manifest, search->place, &owner);
    if (mismatch)
        return reject(candidate, candidate->dir->path, mismatch);
    return check_for_copy(search, &owner, candidate, failure);
}

/* ---- Finding the later directories ---- */

static void drop(struct candidate *candidate)
{
    if (candidate->dir)
        candidate->dir->fs->close_dir(candidate->dir);
    candidate->dir = NULL;
}

/* The directory at `path` becomes the best if it is the first one found, or is fitter. */
static enum status consider(const struct search *search, const char *path, bool is_named,
                            struct candidate *best, struct failure *failure)
{
    struct candidate candidate = {.is_named = is_named};
    TRY(open_if_there(search->volume->fs, path, &candidate.dir, failure));
    if (!candidate.dir)
        return STATUS_OK;
    enum status status = judge(search, &candidate, failure);
    bool is_better = candidate.fitness == FIT_TO_WRITE || candidate.fitness > best->fitness;
    if (status == STATUS_OK && (is_better || !best->dir)) {
        drop(best);
        *best = candidate;
    } else {
        drop(&candidate);
    }
    return status;
}

static bool is_found(const struct search *search, const struct candidate *best)
{
    if (best->fitness != FIT_TO_WRITE)
        return false;
    /* An empty directory that is named may be meant to join, in the place of the one sought. */
    return !best->is_empty || is_being_created(search->manifest);
}

static enum status look_for_next_dir(const struct search *search, struct candidate *best,
                                     struct failure *failure)
{
    const struct manifest *manifest = search->manifest;
    uint32_t place = search->place;
    bool is_named = place < search->naming.count;
    const char *recorded = manifest->dirs[place].bytes, *real = manifest->real_dirs[place].bytes;
    (void)reject(best, is_named ? search->naming.paths[place].bytes : recorded, "is missing");
    if (is_named) {
        TRY(consider(search, search->naming.paths[place].bytes, true, best, failure));
        if (!search->naming.may_differ || is_being_created(manifest))
            return STATUS_OK;
    }
    char relative[MAX_PATH];
    bool has_relative =
        real && moved_along(manifest->real_dirs[0].bytes, search->first.path, real, relative);
    /* A creation that was cut short has named this directory, which may have no owner file yet. */
    if (has_relative && !is_found(search, best))
        TRY(consider(search, relative, is_being_created(manifest), best, failure));
    if (real && !is_found(search, best))
        TRY(consider(search, real, false, best, failure));
    if (!is_found(search, best))
        TRY(consider(search, recorded, false, best, failure));
    return STATUS_OK;
}

static enum status require_fit(const struct candidate *candidate, bool read_only,
                               struct failure *failure)
{
    if (candidate->fitness >= (read_only ? FIT_TO_READ : FIT_TO_WRITE))
        return STATUS_OK;
    assert(candidate->objection.status != STATUS_OK);
    *failure = candidate->objection;
    return failure->status;
}

static enum status add_next_dir(const struct search *search, struct candidate *best, bool read_only,
                                struct failure *failure)
{
    TRY(look_for_next_dir(search, best, failure));
    TRY(require_fit(best, read_only, failure));
    assert(best->dir);
    TRY(follow_first_dir(best->dir, search->volume->dirs[0], false, failure));
    struct candidate locked = {.dir = best->dir, .is_named = best->is_named};
    best->dir = NULL;
    TRY(volume_add_dir(search->volume, locked.dir, read_only, failure));
    TRY(judge(search, &locked, failure));
    return require_fit(&locked, read_only, failure);
}

enum status ownership_find_dirs(struct volume *volume, const struct manifest *manifest,
                                struct naming naming, bool read_only, struct failure *failure)
{
    assert(volume->dir_count == 1);
    if (manifest->dir_count == 1)
        return STATUS_OK;
    struct search search = {.volume = volume, .manifest = manifest, .naming = naming};
    TRY(whereabouts_find(volume->dirs[0], &search.first, failure));
    for (search.place = 1; search.place < manifest->dir_count; search.place++) {
        struct candidate best = {0};
        enum status status = add_next_dir(&search, &best, read_only, failure);
        drop(&best);
        TRY(status);
        assert(volume->dir_count == search.place + 1);
    }
    return STATUS_OK;
}

/* ---- Directories that are to be taken ---- */

static enum status check_is_not_first(struct io_dir *dir, struct failure *failure)
{
    bool finished, unfinished;
    TRY(look_for_file(dir, MANIFEST_NAME, &finished, failure));
    TRY(look_for_file(dir, UNFINISHED_NAME, &unfinished, failure));
    if (finished || unfinished)
        return FAIL(failure, STATUS_EXISTS,
                    "%s is the first directory of another database" ADVICE
                    "name another, or name it first",
                    dir->path);
    return STATUS_OK;
}

enum status ownership_find_occupant(const struct volume *volume, struct io_dir *dir,
                                    struct occupant *occupant, struct failure *failure)
{
    if (dir != volume->dirs[0])
        TRY(check_is_not_first(dir, failure));
    struct survey survey;
    TRY(survey_dir(dir, volume->dirs[0], 0, &survey, failure));
    *occupant = (struct occupant){.database = survey.other,
                                  .has_files = survey.other || survey.has_stray_stripe,
                                  .has_first_stream = survey.has_first_stream};

    struct owner owner;
    enum status status = owner_read(&owner, dir, failure);
    if (status != STATUS_OK)
        return status == STATUS_NO_DATABASE ? STATUS_OK : status;
    struct whereabouts here, first;
    char rival[MAX_PATH];
    TRY(whereabouts_find(dir, &here, failure));
    TRY(whereabouts_find(volume->dirs[0], &first, failure));
    occupant->database = owner.database;
    occupant->has_owner_file = true;
    occupant->shares_first = whereabouts_agree(&first, &owner.first);
    occupant->is_joining = occupant->shares_first && owner.is_joining;
    TRY(find_rival(volume, &owner, &here, rival, failure));
    if (rival[0])
        return FAIL(failure, STATUS_EXISTS,
                    "%s holds part of the database in %.500s" ADVICE
                    "name that first, or name another directory",
                    dir->path, rival);
    return STATUS_OK;
}

enum status ownership_check_may_join(const struct volume *volume, struct io_dir *dir,
                                     uint64_t database, struct failure *failure)
{
    struct occupant occupant;
    TRY(ownership_find_occupant(volume, dir, &occupant, failure));
    if (!occupant.has_files && !occupant.has_owner_file)
        return STATUS_OK;
    if (occupant.is_joining && occupant.database == database)
        return STATUS_OK;
    return FAIL(failure, STATUS_EXISTS,
                "%s holds part of another database, or of another copy of this one" ADVICE
                "move its files away, or name another directory",
                dir->path);
}
