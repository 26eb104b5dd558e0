#include "system/directory/owner_files.h"

#include "logging/format/owner.h"
#include "logging/sweep.h"

enum status owner_files_vacate(struct io_dir *dir, uint64_t database, struct failure *failure)
{
    TRY(sweep_orphan(dir, database, failure));
    TRY(remove_file(dir, OWNER_NAME, failure));
    return sync_directory(dir, failure);
}

static enum status note_path(struct byte_string *string, const char *folder, const char *path,
                             struct failure *failure)
{
    char whole[2 * MAX_PATH];
    int length = path[0] == '/' ? snprintf(whole, sizeof whole, "%s", path)
                                : snprintf(whole, sizeof whole, "%s/%s", folder, path);
    if (length > MAX_DIR_PATH)
        return FAIL(failure, STATUS_INVALID, "a directory's full path may have at most %d bytes",
                    MAX_DIR_PATH);
    return byte_string_set(string, whole, (size_t)length) ? STATUS_OK
                                                          : fail_memory(failure, "a path");
}

enum status owner_files_note_paths(const struct volume *volume, struct manifest *manifest,
                                   struct failure *failure)
{
    manifest->dir_count = volume->dir_count;
    for (uint32_t i = 0; i < volume->dir_count; i++) {
        const char *path = volume->dirs[i]->path;
        char current[MAX_PATH] = "";
        struct whereabouts here;
        TRY(whereabouts_find(volume->dirs[i], &here, failure));
        int error = path[0] == '/' ? 0 : volume->fs->resolve(volume->fs, ".", current);
        if (error)
            return fail_io(failure, "find", "the current directory", -error);
        TRY(note_path(&manifest->dirs[i], current, path, failure));
        TRY(note_path(&manifest->real_dirs[i], "", here.path, failure));
    }
    return STATUS_OK;
}

static enum status recall_whereabouts(const struct volume *volume, const struct manifest *manifest,
                                      uint32_t dir, struct whereabouts *whereabouts,
                                      struct failure *failure)
{
    memcpy(whereabouts->path, manifest->real_dirs[dir].bytes, manifest->real_dirs[dir].size);
    int error = volume->fs->identify(volume->dirs[dir], ".", &whereabouts->identity);
    return error ? fail_io(failure, "find", volume->dirs[dir]->path, -error) : STATUS_OK;
}

static bool same_whereabouts(const struct whereabouts *a, const struct whereabouts *b)
{
    return !strcmp(a->path, b->path) && identity_equal(a->identity, b->identity);
}

static enum status write_owner_file(struct volume *volume, const struct manifest *manifest,
                                    uint32_t place, bool is_joining, struct failure *failure)
{
    struct owner found,
        owner = {manifest->database, manifest->salt, place, .is_joining = is_joining};
    TRY(recall_whereabouts(volume, manifest, place, &owner.own, failure));
    TRY(recall_whereabouts(volume, manifest, 0, &owner.first, failure));
    enum status status = owner_read(&found, volume->dirs[place], failure);
    if (status != STATUS_OK && status != STATUS_NO_DATABASE)
        return status;
    bool is_current = status == STATUS_OK && found.database == owner.database &&
                      found.salt == owner.salt && found.is_joining == owner.is_joining &&
                      same_whereabouts(&found.own, &owner.own) &&
                      same_whereabouts(&found.first, &owner.first);
    return is_current ? STATUS_OK : owner_write(&owner, volume, failure);
}

enum status owner_files_update(struct volume *volume, const struct manifest *manifest,
                               struct failure *failure)
{
    for (uint32_t place = 1; place < volume->dir_count; place++)
        TRY(write_owner_file(volume, manifest, place, false, failure));
    return STATUS_OK;
}

enum status owner_files_write_joining(struct volume *volume, const struct manifest *manifest,
                                      uint32_t place, struct failure *failure)
{
    return write_owner_file(volume, manifest, place, true, failure); /* mutant: joining-first */
}
