/* Finds, checks or makes the database's directories and its manifest. */
#include "platform/checksum.h"
#include "system/db.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/random.h>
#include <unistd.h>

/* Of the paper's machines, the larger has five workers to a log. */
#define WORKERS_PER_LOG 4

static enum status first_dir(const taurus_db *db, const char **dir, struct failure *failure)
{
    *dir = db->options.dirs[0].bytes;
    return *dir ? STATUS_OK : FAIL(failure, STATUS_INVALID, "no directory is set; set 'dir' first");
}

/* Logs without a manifest are a database that has lost it, not a place to start a new one. */
static enum status read_manifest(taurus_db *db, const char *dir, struct failure *failure)
{
    manifest_clear(&db->manifest);
    enum status status = manifest_read(&db->manifest, db->volume.io, dir, failure);
    if (status == STATUS_OK) {
        counter_set(&db->counters.format_version, db->manifest.version);
        counter_set(&db->counters.logs, max_u64(db->manifest.logs, db->manifest.stripes));
        return STATUS_OK;
    }
    manifest_clear(&db->manifest);
    bool has_data = false, has_manifest;
    if (status == STATUS_NO_DATABASE)
        TRY(volume_survey(db->volume.io, dir, &has_data, &has_manifest, failure));
    if (has_data)
        return FAIL(failure, STATUS_DAMAGED,
                    "%s/" MANIFEST_NAME " is missing, though there are logs or checkpoints beside "
                    "it; restore it, or name the database's first directory",
                    dir);
    return status;
}

static enum status probe(taurus_db *db, struct failure *failure)
{
    const char *dir;
    TRY(db_expect(db, DB_NEW, "taurus_probe", failure));
    TRY(first_dir(db, &dir, failure));
    return read_manifest(db, dir, failure);
}

taurus_status taurus_probe(taurus_db *db)
{
    struct failure failure;
    return db_report(db, probe(db, &failure), &failure);
}

static enum status store_absolute(struct blob *stored, const char *dir, struct failure *failure)
{
    char path[2 * MAX_PATH] = "";
    if (dir[0] != '/' && !getcwd(path, MAX_PATH))
        return fail_io(failure, "find", "the current directory", errno);
    size_t used = strlen(path);
    (void)snprintf(path + used, sizeof path - used, "%s%s", used ? "/" : "", dir);
    if (strlen(path) > MAX_DIR_PATH)
        return FAIL(failure, STATUS_INVALID, "a directory's full path may have at most %d bytes",
                    MAX_DIR_PATH);
    return blob_set(stored, path, strlen(path)) ? STATUS_OK : fail_memory(failure, "a path");
}

static enum status fail_exists(const char *dir, struct failure *failure)
{
    return FAIL(failure, STATUS_EXISTS,
                "%s already holds a database; open or replace it, or name another directory", dir);
}

static enum status add_new_dirs(taurus_db *db, struct failure *failure)
{
    for (uint32_t i = 1; i < db->options.dir_count; i++) {
        const char *dir = db->options.dirs[i].bytes;
        bool has_data, has_manifest;
        TRY(volume_add_dir(&db->volume, dir, true, false, failure));
        TRY(volume_survey(db->volume.io, dir, &has_data, &has_manifest, failure));
        if (has_manifest)
            return FAIL(failure, STATUS_EXISTS,
                        "%s is the first directory of another database; name another, or name it "
                        "first",
                        dir);
        if (has_data && db->options.mode != MODE_REPLACE)
            return fail_exists(dir, failure);
        TRY(store_absolute(&db->manifest.dirs[i], dir, failure));
    }
    db->manifest.dir_count = db->options.dir_count;
    return STATUS_OK;
}

static uint64_t default_logs(const struct options *options)
{
    uint64_t workers = options->workers ? options->workers : cpus_usable();
    uint64_t fitting = max_u64((workers + WORKERS_PER_LOG - 1) / WORKERS_PER_LOG,
                               max_u64(min_u64(workers, 2), options->dir_count));
    return min_u64(fitting, MAX_LOGS);
}

/* In memory only. Writing it is what creates or replaces the database. */
static enum status new_manifest(taurus_db *db, struct failure *failure)
{
    struct manifest *manifest = &db->manifest;
    const struct options *options = &db->options;
    manifest_clear(manifest);
    manifest->version = FORMAT_VERSION;
    if (getrandom(&manifest->database, sizeof manifest->database, GRND_NONBLOCK) < 0)
        manifest->database = checksum(&db->born_ticks, sizeof db->born_ticks, (uint64_t)getpid());
    (void)snprintf(manifest->cc, NAME_BYTES, "%s", variant.build.cc);
    (void)snprintf(manifest->log, NAME_BYTES, "%s", variant.build.log);
    (void)snprintf(manifest->log_type, NAME_BYTES, "%s", variant.build.log_type);
    if (!blob_set(&manifest->application, options->application.bytes, options->application.size))
        return fail_memory(failure, "the manifest");

    uint32_t files = (uint32_t)(options->logs ? options->logs : default_logs(options));
    enum log_layout layout = variant.scheme->layout;
    manifest->logs = layout == LOGS_MANY ? files : layout != LOGS_NONE;
    manifest->stripes = layout == LOGS_STRIPED ? files : 0;
    counter_set(&db->counters.format_version, FORMAT_VERSION);
    counter_set(&db->counters.logs, max_u64(manifest->logs, manifest->stripes));
    counter_set(&db->counters.created, 1);
    return layout == LOGS_NONE ? STATUS_OK : add_new_dirs(db, failure);
}

static enum status adopt_manifest(taurus_db *db, const char *dir, struct failure *failure)
{
    struct manifest *manifest = &db->manifest;
    const taurus_build *build = &variant.build;
    if (strcmp(manifest->cc, build->cc) != 0 || strcmp(manifest->log, build->log) != 0 ||
        strcmp(manifest->log_type, build->log_type) != 0)
        return FAIL(failure, STATUS_INVALID,
                    "the database in %s is of the variant %s-%s-%s, and this is %s-%s-%s; open it "
                    "with its own",
                    dir, manifest->cc, manifest->log, manifest->log_type, build->cc, build->log,
                    build->log_type);
    uint32_t given = db->options.dir_count;
    if (given > 1 && given != manifest->dir_count)
        return FAIL(failure, STATUS_INVALID,
                    "the database in %s has %u directories; name just the first, or all of them",
                    dir, manifest->dir_count);
    for (uint32_t i = 1; i < manifest->dir_count; i++) {
        if (given > 1)
            TRY(store_absolute(&manifest->dirs[i], db->options.dirs[i].bytes, failure));
        TRY(volume_add_dir(&db->volume, manifest->dirs[i].bytes, false,
                           db->options.mode == MODE_READ_ONLY, failure));
    }
    return STATUS_OK;
}

/* A file that is called "manifest", cannot be read and has no logs beside it may be anyone's. */
static enum status check_replaceable(taurus_db *db, const char *dir, struct failure *failure)
{
    bool has_data, has_manifest;
    TRY(volume_survey(db->volume.io, dir, &has_data, &has_manifest, failure));
    if (has_data)
        return STATUS_OK;
    return FAIL(failure, STATUS_EXISTS,
                "%s/" MANIFEST_NAME " is in the way, and does not seem to be Taurus's; remove it, "
                "or name another directory",
                dir);
}

static enum status find_manifest(taurus_db *db, struct failure *failure)
{
    uint64_t mode = db->options.mode;
    const char *dir;
    TRY(first_dir(db, &dir, failure));
    TRY(volume_add_dir(&db->volume, dir, mode < MODE_EXISTING, mode == MODE_READ_ONLY, failure));
    enum status status = read_manifest(db, dir, failure);
    if (status == STATUS_NO_DATABASE && mode < MODE_EXISTING)
        return new_manifest(db, failure);
    if (status != STATUS_OK && status != STATUS_DAMAGED)
        return status;
    if (mode == MODE_CREATE)
        return fail_exists(dir, failure);
    if (mode == MODE_REPLACE && status == STATUS_DAMAGED)
        TRY(check_replaceable(db, dir, failure));
    if (mode == MODE_REPLACE)
        return new_manifest(db, failure);
    return status == STATUS_OK ? adopt_manifest(db, dir, failure) : status;
}

enum status db_find_directory(taurus_db *db, struct failure *failure)
{
    if (variant.scheme->layout == LOGS_NONE) {
        if (db->options.mode >= MODE_EXISTING)
            return FAIL(failure, STATUS_NO_DATABASE,
                        "a variant without logging has no database to open; use one that logs");
        return new_manifest(db, failure);
    }
    TRY(find_manifest(db, failure));
    for (uint32_t i = 0; db->volume.io == db->own_io && i < db->volume.dir_count; i++)
        if (io_real_in_ram(db->volume.dirs[i]))
            counter_set(&db->counters.in_ram, 1);
    uint64_t files = counter_get(&db->counters.logs);
    return volume_set_devices(
        &db->volume, db->manifest.stripes,
        (uint32_t)min_u64(db->options.disks ? db->options.disks : files, files),
        db->options.device.bytes ? &db->options.speed : NULL, failure);
}

enum status db_publish(taurus_db *db, struct failure *failure)
{
    TRY(manifest_write(&db->manifest, db->volume.io, db->volume.dirs[0], failure));
    PAUSE("manifest.written");
    return volume_sweep(&db->volume, &db->manifest, failure);
}
