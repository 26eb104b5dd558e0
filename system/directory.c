/* Finds, checks or makes the database's directories and its manifest. */
#include "logging/format/owner.h"
#include "logging/sweep.h"
#include "system/db.h"
#include "system/ownership.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/random.h>

static enum status open_named_dir(taurus_db *db, uint32_t place, bool create, struct io_dir **dir,
                                  struct failure *failure)
{
    struct file_system *fs = db->volume.fs;
    const char *path = db->options.dirs[place].bytes;
    if (!path)
        return FAIL(failure, STATUS_INVALID, "no directory is set" ADVICE "set 'dir' first");
    int error = create ? io_make_dirs(fs, path) : 0;
    if (error)
        return fail_io(failure, "create the directory", path, -error);
    error = fs->open_dir(fs, path, dir);
    if ((error == -ENOENT || error == -ENOTDIR) && !create)
        return FAIL(failure, STATUS_NO_DATABASE, "there is no database in %s: no such directory",
                    path);
    return error ? fail_io(failure, "open the directory", path, -error) : STATUS_OK;
}

static enum status add_named_dir(taurus_db *db, uint32_t place, struct failure *failure)
{
    struct io_dir *dir;
    TRY(open_named_dir(db, place, db->options.mode < MODE_EXISTING, &dir, failure));
    return volume_add_dir(&db->volume, dir, db->options.mode == MODE_READ_ONLY, failure);
}

/* Logs without a manifest are a database that has lost it, not a place to start a new one. */
static enum status read_manifest(taurus_db *db, struct io_dir *dir, struct failure *failure)
{
    manifest_clear(&db->manifest);
    enum status status = manifest_read(&db->manifest, dir, failure);
    if (status == STATUS_OK) {
        counter_set(&db->counters.format_version, db->manifest.version);
        counter_set(&db->counters.logs, max_u64(db->manifest.logs, db->manifest.stripes));
        return STATUS_OK;
    }
    manifest_clear(&db->manifest);
    struct survey survey = {0};
    if (status == STATUS_NO_DATABASE)
        TRY(survey_dir(dir, (struct survey_question){.first = dir}, &survey, failure));
    if (survey.other)
        return FAIL(failure, STATUS_DAMAGED,
                    "%s/" MANIFEST_NAME " is missing, though there are logs or checkpoints beside "
                    "it" ADVICE "restore it, or name the database's first directory",
                    dir->path);
    return status;
}

static enum status probe(taurus_db *db, struct failure *failure)
{
    struct io_dir *dir;
    TRY(db_expect(db, DB_NEW, "taurus_probe", failure));
    TRY(open_named_dir(db, 0, false, &dir, failure));
    enum status status = read_manifest(db, dir, failure);
    dir->fs->close_dir(dir);
    return status;
}

taurus_status taurus_probe(taurus_db *db)
{
    struct failure failure;
    return db_report(db, probe(db, &failure), &failure);
}

/* Never 0, which stands for none. */
static enum status draw_random(uint64_t *number, struct failure *failure)
{
    if (getentropy(number, sizeof *number) != 0)
        return fail_io(failure, "draw", "a random number", errno);
    *number += !*number;
    return STATUS_OK;
}

static enum status fail_exists(const char *dir, struct failure *failure)
{
    return FAIL(
        failure, STATUS_EXISTS,
        "%s already holds a database" ADVICE "open or replace it, or name another directory", dir);
}

static enum status fail_unknown_owner(const char *dir, struct failure *failure)
{
    return FAIL(failure, STATUS_EXISTS,
                "%s holds part of a database whose first directory is elsewhere" ADVICE
                "name that first, "
                "or remove the files, or name another directory",
                dir);
}

static enum status add_new_dir(taurus_db *db, uint32_t place, struct failure *failure)
{
    TRY(add_named_dir(db, place, failure));
    struct io_dir *dir = db->volume.dirs[place];
    struct identity manifest;
    int error = dir->fs->identify(dir, MANIFEST_NAME, &manifest);
    if (!error)
        return FAIL(failure, STATUS_EXISTS,
                    "%s is the first directory of another database" ADVICE
                    "name another, or name it first",
                    dir->path);
    if (error != -ENOENT)
        return fail_io_in(failure, "find", dir, MANIFEST_NAME, error);
    struct occupant occupant;
    TRY(ownership_find_occupant(&db->volume, place, &occupant, failure));
    if ((occupant.has_files || occupant.has_owner_file) && db->options.mode != MODE_REPLACE)
        return fail_exists(dir->path, failure);
    /* Files without an owner file are of version 1, and their database may stand anywhere. */
    if (!occupant.has_owner_file && occupant.has_files &&
        (!occupant.database || occupant.database != db->manifest.replaced))
        return fail_unknown_owner(dir->path, failure);
    return STATUS_OK;
}

/* In memory only. Writing it is what creates or replaces the database. */
static enum status new_manifest(taurus_db *db, uint64_t replaced, struct failure *failure)
{
    struct manifest *manifest = &db->manifest;
    const struct options *options = &db->options;
    manifest_clear(manifest);
    manifest->version = FORMAT_VERSION;
    manifest->replaced = replaced;
    TRY(draw_random(&manifest->database, failure));
    (void)snprintf(manifest->cc, NAME_BYTES, "%s", variant.build.cc);
    (void)snprintf(manifest->log, NAME_BYTES, "%s", variant.build.log);
    (void)snprintf(manifest->log_type, NAME_BYTES, "%s", variant.build.log_type);
    if (!blob_set(&manifest->application, options->application.bytes, options->application.size))
        return fail_memory(failure, "the manifest");

    uint64_t workers = options->workers ? options->workers : cpus_usable();
    uint32_t files =
        options->logs ? (uint32_t)options->logs : options_default_logs(workers, options->dir_count);
    enum log_layout layout = variant.scheme->layout;
    manifest->logs = layout == LOGS_MANY ? files : layout != LOGS_NONE;
    manifest->stripes = layout == LOGS_STRIPED ? files : 0;
    counter_set(&db->counters.format_version, FORMAT_VERSION);
    counter_set(&db->counters.logs, max_u64(manifest->logs, manifest->stripes));
    counter_set(&db->counters.created, 1);
    for (uint32_t i = 1; layout != LOGS_NONE && i < options->dir_count; i++)
        TRY(add_new_dir(db, i, failure));
    return STATUS_OK;
}

static enum status adopt_manifest(taurus_db *db, const char *dir, struct failure *failure)
{
    struct manifest *manifest = &db->manifest;
    const taurus_build *build = &variant.build;
    if (strcmp(manifest->cc, build->cc) != 0 || strcmp(manifest->log, build->log) != 0 ||
        strcmp(manifest->log_type, build->log_type) != 0)
        return FAIL(failure, STATUS_INVALID,
                    "the database in %s is of the variant %s-%s-%s, and this is %s-%s-%s" ADVICE
                    "open it "
                    "with its own",
                    dir, manifest->cc, manifest->log, manifest->log_type, build->cc, build->log,
                    build->log_type);
    uint32_t given = db->options.dir_count;
    if (given > 1 && given != manifest->dir_count)
        return FAIL(failure, STATUS_INVALID,
                    "the database in %s has %u directories" ADVICE
                    "name just the first, or all of them",
                    dir, manifest->dir_count);
    return ownership_find_dirs(&db->volume, manifest, given > 1 ? db->options.dirs : NULL,
                               db->options.mode == MODE_READ_ONLY, failure);
}

/* For a first directory whose manifest is missing (STATUS_NO_DATABASE) or cannot be read. */
static enum status start_without_manifest(taurus_db *db, enum status found, struct failure *failure)
{
    const char *dir = db->volume.dirs[0]->path;
    struct occupant occupant;
    TRY(ownership_find_occupant(&db->volume, 0, &occupant, failure));
    /* A file that is called "manifest", cannot be read and has no logs beside it may be anyone's. */
    if (found == STATUS_DAMAGED && !occupant.has_files)
        return FAIL(failure, STATUS_EXISTS,
                    "%s/" MANIFEST_NAME " is in the way, and does not seem to be Taurus's; remove "
                    "it, or name another directory",
                    dir);
    if (occupant.has_owner_file ? db->options.mode != MODE_REPLACE
                                : occupant.has_files && !occupant.has_first_stream)
        return fail_unknown_owner(dir, failure);
    return new_manifest(db, occupant.has_owner_file ? 0 : occupant.database, failure);
}

static enum status find_manifest(taurus_db *db, struct failure *failure)
{
    uint64_t mode = db->options.mode;
    TRY(add_named_dir(db, 0, failure));
    const char *dir = db->volume.dirs[0]->path;
    enum status status = read_manifest(db, db->volume.dirs[0], failure);
    if (status == STATUS_NO_DATABASE && mode < MODE_EXISTING)
        return start_without_manifest(db, status, failure);
    if (status != STATUS_OK && status != STATUS_DAMAGED)
        return status;
    if (mode == MODE_CREATE)
        return fail_exists(dir, failure);
    if (mode == MODE_REPLACE)
        return status == STATUS_OK ? new_manifest(db, db->manifest.database, failure)
                                   : start_without_manifest(db, status, failure);
    return status == STATUS_OK ? adopt_manifest(db, dir, failure) : status;
}

static enum status learn_about_disks(taurus_db *db, struct failure *failure)
{
    for (uint32_t i = 0; i < db->volume.dir_count; i++) {
        struct io_dir *dir = db->volume.dirs[i];
        struct disk_facts facts;
        int error = dir->fs->describe(dir, &facts);
        if (error)
            return fail_io(failure, "find the disk of", dir->path, -error);
        if (facts.in_ram)
            counter_set(&db->counters.in_ram, 1);
        if (facts.sector_bytes > SECTOR && db->options.mode != MODE_READ_ONLY)
            add_note(db->notes,
                     "%s is on a disk with sectors of %llu bytes, and durability is promised only "
                     "up to %d: a power cut may spoil transactions that were acknowledged\n",
                     dir->path, (unsigned long long)facts.sector_bytes, SECTOR);
    }
    return STATUS_OK;
}

enum status db_find_directory(taurus_db *db, struct failure *failure)
{
    if (variant.scheme->layout == LOGS_NONE) {
        if (db->options.mode >= MODE_EXISTING)
            return FAIL(failure, STATUS_NO_DATABASE,
                        "a variant without logging has no database to open" ADVICE
                        "use one that logs");
        return new_manifest(db, 0, failure);
    }
    TRY(find_manifest(db, failure));
    if (db->options.mode != MODE_READ_ONLY)
        TRY(ownership_note_paths(&db->volume, &db->manifest, failure));
    TRY(learn_about_disks(db, failure));
    uint64_t files = counter_get(&db->counters.logs);
    return volume_set_devices(
        &db->volume, db->manifest.stripes,
        (uint32_t)min_u64(db->options.disks ? db->options.disks : files, files),
        db->options.device.bytes ? &db->options.speed : NULL, failure);
}

/* Empties a directory that was part of some database other than the one being replaced. */
static enum status evict_orphan(taurus_db *db, uint32_t place, struct failure *failure)
{
    struct io_dir *dir = db->volume.dirs[place];
    struct owner owner;
    enum status status = owner_read(&owner, dir, failure);
    if (status != STATUS_OK || (place > 0 && owner.database == db->manifest.replaced))
        return status == STATUS_IO ? status : STATUS_OK;
    TRY(sweep_orphan(dir, owner.database, failure));
    int error = dir->fs->remove(dir, OWNER_NAME);
    return error ? fail_io_in(failure, "remove", dir, OWNER_NAME, error)
                 : sync_directory(dir, failure);
}

enum status db_create_directory(taurus_db *db, struct failure *failure)
{
    for (uint32_t i = 0; i < db->volume.dir_count; i++)
        TRY(evict_orphan(db, i, failure));
    return manifest_write(&db->manifest, &db->volume, failure);
}

enum status db_prepare_incarnation(taurus_db *db, struct failure *failure)
{
    struct manifest *manifest = &db->manifest;
    TRY(sweep_volume(&db->volume, manifest, failure));
    TRY(ownership_mark_dirs(&db->volume, manifest, failure));
    manifest->replaced = 0;
    manifest->previous_salt = manifest->salt;
    TRY(draw_random(&manifest->salt, failure));
    manifest->last_incarnation++;
    return find_unused_number(&db->volume, false, &manifest->last_incarnation, failure);
}

enum status db_publish(taurus_db *db, struct failure *failure)
{
    TRY(manifest_write(&db->manifest, &db->volume, failure));
    counter_set(&db->counters.format_version, db->manifest.version);
    PAUSE("manifest.written");
    return sweep_volume(&db->volume, &db->manifest, failure);
}
