#include "logging/volume.h"

#include "platform/io_striped.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

enum status volume_add_dir(struct volume *volume, const char *dir, bool create, bool shared,
                           struct failure *failure)
{
    struct io *io = volume->io;
    int error = create ? io_make_dirs(io, dir) : 0;
    if (error)
        return fail_io(failure, "create the directory", dir, -error);
    error = io->lock(io, dir, shared, &volume->locks[volume->dir_count]);
    if (error)
        volume->locks[volume->dir_count] = NULL;
    if (error == -EWOULDBLOCK)
        return FAIL(failure, STATUS_BUSY,
                    "%s is in use: a database is already open there; close it, or name another "
                    "directory",
                    dir);
    if ((error == -ENOENT || error == -ENOTDIR) && !create && !volume->dir_count)
        return FAIL(failure, STATUS_NO_DATABASE, "there is no database in %s: no such directory",
                    dir);
    if (error == -ENOENT && !create)
        return FAIL(failure, STATUS_DAMAGED,
                    "%s, which holds part of the database, is missing; put it back, or name all "
                    "the directories in their order",
                    dir);
    if (error)
        return fail_io(failure, "open the directory", dir, -error);
    volume->dirs[volume->dir_count++] = dir;
    return STATUS_OK;
}

static struct io *disk_of(const struct volume *volume, uint32_t stream)
{
    return volume->disk_count ? volume->disks[stream % volume->disk_count] : volume->io;
}

enum status volume_set_devices(struct volume *volume, uint32_t stripes, uint32_t disks,
                               const struct device_speed *speed, struct failure *failure)
{
    for (; speed && volume->disk_count < disks; volume->disk_count++) {
        volume->disks[volume->disk_count] = io_throttled_new(volume->io, *speed);
        if (!volume->disks[volume->disk_count])
            return fail_memory(failure, "a throttled device");
    }
    volume->stripes = stripes;
    if (!stripes)
        return STATUS_OK;
    struct stripe_member members[MAX_LOGS];
    for (uint32_t i = 0; i < stripes; i++)
        members[i] = (struct stripe_member){disk_of(volume, i), volume_dir(volume, i)};
    return io_striped_new(members, stripes, &volume->striped, failure);
}

void volume_unlock(struct volume *volume)
{
    for (uint32_t i = 0; i < volume->dir_count; i++) {
        if (volume->locks[i])
            volume->io->close(volume->locks[i]);
        volume->locks[i] = NULL;
    }
}

void volume_destroy(struct volume *volume)
{
    volume_unlock(volume);
    if (volume->striped)
        volume->striped->destroy(volume->striped);
    for (uint32_t i = 0; i < volume->disk_count; i++)
        volume->disks[i]->destroy(volume->disks[i]);
}

struct io *volume_log_io(const struct volume *volume, uint32_t log)
{
    return volume->striped ? volume->striped : disk_of(volume, log);
}

const char *volume_dir(const struct volume *volume, uint32_t stream)
{
    return volume->dirs[stream % volume->dir_count];
}

#define SEGMENT_NAME "log-%02u-%04u-%06u"
#define CHECKPOINT_NAME "checkpoint-%06u-%02u"

void volume_segment_path(const struct volume *volume, struct stream_id id, uint32_t segment,
                         struct path *path)
{
    (void)snprintf(path->text, sizeof path->text, "%s/" SEGMENT_NAME, volume_dir(volume, id.stream),
                   id.stream, id.generation, segment);
}

void volume_checkpoint_path(const struct volume *volume, struct stream_id id, struct path *path)
{
    (void)snprintf(path->text, sizeof path->text, "%s/" CHECKPOINT_NAME,
                   volume_dir(volume, id.stream), id.generation, id.stream);
}

uint32_t volume_members(const struct volume *volume)
{
    return volume->stripes ? volume->stripes : 1;
}

uint64_t volume_member(const struct volume *volume, struct stream_id id, uint32_t segment,
                       uint32_t member, uint64_t bytes, struct path *path)
{
    if (!volume->stripes) {
        volume_segment_path(volume, id, segment, path);
        return bytes;
    }
    (void)snprintf(path->text, sizeof path->text, "%s/" SEGMENT_NAME ".%u",
                   volume_dir(volume, member), id.stream, id.generation, segment, member);
    return stripe_member_bytes(bytes, member, volume->stripes);
}

uint64_t volume_locate(const struct volume *volume, struct stream_id id, uint32_t segment,
                       uint64_t offset, struct path *path)
{
    for (uint32_t member = 0; member < volume->stripes; member++) {
        struct io_file *file;
        volume_member(volume, id, segment, member, 0, path);
        if (volume->io->open(volume->io, path->text, IO_READ, &file))
            return 0;
        volume->io->close(file);
    }
    uint32_t member = volume->stripes ? stripe_member_at(offset, volume->stripes) : 0;
    return volume_member(volume, id, segment, member, offset, path);
}

/* Matches a name against a pattern in which each '#' is a number, and collects the numbers. */
static bool match(const char *name, const char *pattern, uint64_t *numbers)
{
    for (; *pattern; pattern++) {
        if (*pattern != '#') {
            if (*name++ != *pattern)
                return false;
            continue;
        }
        size_t digits = strspn(name, "0123456789");
        if (!digits || digits > 10)
            return false;
        *numbers++ = strtoull(name, NULL, 10);
        name += digits;
    }
    return !*name;
}

struct file_name {
    bool is_segment, is_checkpoint;
    uint64_t numbers[4];
};

static struct file_name parse_name(const char *name)
{
    struct file_name file = {0};
    file.is_segment =
        (match(name, "log-#-#-#", file.numbers) || match(name, "log-#-#-#.#", file.numbers)) &&
        strcspn(name, ".") >= sizeof "log-00-0000-000000" - 1 && name[6] == '-' &&
        strspn(name + 7, "0123456789") >= 4;
    file.is_checkpoint = match(name, "checkpoint-#-#", file.numbers) &&
                         strlen(name) >= sizeof "checkpoint-000000-00" - 1;
    return file;
}

struct survey {
    bool has_data, has_manifest;
};

static void survey_name(void *context, const char *name)
{
    struct survey *survey = context;
    struct file_name file = parse_name(name);
    survey->has_data |= file.is_segment || file.is_checkpoint;
    survey->has_manifest |= !strcmp(name, MANIFEST_NAME);
}

enum status volume_survey(struct io *io, const char *dir, bool *has_data, bool *has_manifest,
                          struct failure *failure)
{
    struct survey survey = {0};
    int error = io->list(io, dir, survey_name, &survey);
    *has_data = survey.has_data;
    *has_manifest = survey.has_manifest;
    return error && error != -ENOENT && error != -ENOTDIR ? fail_io(failure, "list", dir, -error)
                                                          : STATUS_OK;
}

static bool is_garbage(const struct manifest *manifest, const char *name)
{
    struct file_name file = parse_name(name);
    if (file.is_checkpoint)
        return manifest->base != BASE_CHECKPOINT || file.numbers[0] != manifest->checkpoint;
    if (!file.is_segment)
        return false;
    for (uint32_t i = 0; i < manifest->incarnation_count; i++) {
        const struct incarnation *incarnation = &manifest->incarnations[i];
        if (incarnation->number == file.numbers[1] && file.numbers[0] < manifest->logs)
            return file.numbers[2] < incarnation->logs[file.numbers[0]].start.segment;
    }
    return true;
}

struct garbage {
    const struct manifest *manifest;
    char (*names)[NAME_BYTES];
    size_t count, capacity;
};

/* Names are gathered first, because a directory should not change while it is listed. */
static void gather_garbage(void *context, const char *name)
{
    struct garbage *garbage = context;
    if (!is_garbage(garbage->manifest, name))
        return;
    if (garbage->count == garbage->capacity) {
        size_t capacity = 2 * garbage->capacity + 64;
        void *names = realloc(garbage->names, capacity * NAME_BYTES);
        if (!names)
            return; /* the next sweep will take it */
        garbage->names = names;
        garbage->capacity = capacity;
    }
    (void)snprintf(garbage->names[garbage->count++], NAME_BYTES, "%s", name);
}

static enum status sweep_dir(struct io *io, const char *dir, const struct manifest *manifest,
                             struct failure *failure)
{
    struct garbage garbage = {.manifest = manifest};
    int error = io->list(io, dir, gather_garbage, &garbage);
    enum status status = error ? fail_io(failure, "list", dir, -error) : STATUS_OK;
    for (size_t i = 0; status == STATUS_OK && i < garbage.count; i++) {
        struct path path;
        (void)snprintf(path.text, sizeof path.text, "%s/%s", dir, garbage.names[i]);
        error = io->remove(io, path.text);
        if (error)
            status = fail_io(failure, "remove", path.text, -error);
    }
    free(garbage.names);
    error = status == STATUS_OK && garbage.count ? io->sync_dir(io, dir) : 0;
    return error ? fail_io(failure, "sync", dir, -error) : status;
}

enum status volume_sweep(const struct volume *volume, const struct manifest *manifest,
                         struct failure *failure)
{
    for (uint32_t i = 0; i < volume->dir_count; i++)
        TRY(sweep_dir(volume->io, volume->dirs[i], manifest, failure));
    return STATUS_OK;
}
