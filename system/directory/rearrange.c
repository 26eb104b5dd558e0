#include "system/directory/rearrange.h"

#include "system/directory/owner_files.h"
#include "system/directory/ownership.h"

void rearrangement_init(struct rearrangement *self)
{
    volume_init(&self->outside, NULL);
}

void rearrangement_destroy(struct rearrangement *self)
{
    volume_destroy(&self->outside);
}

static uint32_t place_in(struct io_dir *const *dirs, uint32_t count, const struct io_dir *dir)
{
    uint32_t place = 0;
    while (place < count && dirs[place] != dir)
        place++;
    return place;
}

static enum status take_named(struct rearrangement *self, const struct volume *volume,
                              uint64_t database, const char *path, struct failure *failure)
{
    struct io_dir *dir;
    uint32_t place = 0;
    TRY(make_and_open_dir(volume->fs, path, volume->dirs[0], &dir, failure));
    enum status status = volume_find_dir(volume, dir, &place, failure);
    if (status == STATUS_OK && place == volume->dir_count) {
        TRY(volume_add_dir(&self->outside, dir, false, failure));
        self->order[self->count++] = dir;
        return ownership_check_may_join(volume, dir, database, failure);
    }
    volume->fs->close_dir(dir);
    TRY(status);
    if (place_in(self->order, self->count, volume->dirs[place]) < self->count)
        return fail_named_twice(volume->dirs[place]->path, path, failure);
    self->order[self->count++] = volume->dirs[place];
    return STATUS_OK;
}

enum status rearrangement_plan(struct rearrangement *self, const struct volume *volume,
                               const struct manifest *manifest, const struct byte_string *named,
                               uint32_t count, struct failure *failure)
{
    self->outside.fs = volume->fs;
    self->order[self->count++] = volume->dirs[0];
    for (uint32_t i = 1; i < count; i++)
        TRY(take_named(self, volume, manifest->database, named[i].bytes, failure));
    if (count == volume->dir_count &&
        !memcmp(self->order, volume->dirs, count * sizeof(struct io_dir *)))
        self->count = 0;
    return STATUS_OK;
}

/* A directory that the list has no room for is not emptied. */
static enum status note_left(struct manifest *manifest, const struct byte_string *path,
                             struct failure *failure)
{
    if (manifest->left_count == MAX_DIRS)
        return STATUS_OK;
    struct byte_string *left = &manifest->left_dirs[manifest->left_count++];
    return byte_string_set(left, path->bytes, path->size) ? STATUS_OK
                                                          : fail_memory(failure, "a path");
}

enum status rearrangement_switch(struct rearrangement *self, struct volume *volume,
                                 struct manifest *manifest, struct failure *failure)
{
    struct io_dir *old[MAX_DIRS], *leaving[MAX_DIRS];
    uint32_t old_count = volume->dir_count, leaving_count = 0;
    assert(self->count && self->order[0] == volume->dirs[0]);
    memcpy(old, volume->dirs, sizeof old);
    for (uint32_t i = 0; i < old_count; i++) {
        if (place_in(self->order, self->count, old[i]) < self->count)
            continue;
        leaving[leaving_count++] = old[i];
        TRY(note_left(manifest, &manifest->real_dirs[i], failure));
    }
    memcpy(self->outside.dirs, leaving, leaving_count * sizeof(struct io_dir *));
    self->outside.dir_count = leaving_count;
    TRY(volume_set_dirs(volume, self->order, self->count, failure));
    TRY(owner_files_note_paths(volume, manifest, failure));
    for (uint32_t place = 1; place < self->count; place++)
        if (place_in(old, old_count, self->order[place]) == old_count)
            TRY(owner_files_write_joining(volume, manifest, place, failure));
    return STATUS_OK;
}

/* It is locked. Since it was left, it may have come to hold something else. */
static enum status vacate_if_own(const struct volume *volume, struct io_dir *dir, uint64_t database,
                                 char notes[NOTES_BYTES], struct failure *failure)
{
    struct occupant occupant;
    TRY(ownership_find_occupant(volume, dir, &occupant, failure));
    if (occupant.database != database || !occupant.shares_first)
        return STATUS_OK;
    TRY(owner_files_vacate(dir, database, failure));
    dir->fs->keep_lock_file(dir, false);
    add_note(notes, "%s no longer holds any of the database\n", dir->path);
    return STATUS_OK;
}

/* One that is gone, in use or another database's has nothing of ours to remove. */
static enum status vacate_left(struct rearrangement *self, const struct volume *volume,
                               const char *path, uint64_t database, char notes[NOTES_BYTES],
                               struct failure *failure)
{
    struct io_dir *dir;
    int error = volume->fs->open_dir(volume->fs, path, &dir);
    if (error)
        return error == -EIO ? fail_io(failure, "open the directory", path, -error) : STATUS_OK;
    enum status status = volume_add_dir(&self->outside, dir, false, failure);
    if (status == STATUS_OK)
        status = vacate_if_own(volume, dir, database, notes, failure);
    volume_release(&self->outside);
    return status == STATUS_IO ? status : STATUS_OK;
}

enum status rearrangement_finish(struct rearrangement *self, const struct volume *volume,
                                 struct manifest *manifest, char notes[NOTES_BYTES],
                                 struct failure *failure)
{
    if (self->count)
        add_note(notes, "the database has been moved into the %u director%s named\n", self->count,
                 self->count == 1 ? "y" : "ies");
    self->count = 0;
    self->outside.fs = volume->fs;
    volume_release(&self->outside);
    for (uint32_t i = 0; i < manifest->left_count; i++)
        TRY(vacate_left(self, volume, manifest->left_dirs[i].bytes, manifest->database, notes,
                        failure));
    manifest->left_count = 0;
    return STATUS_OK;
}
