/* What is the same for every device. */
#include "platform/io.h"

#include <errno.h>

ssize_t io_read(struct io_file *file, void *bytes, size_t size, uint64_t offset)
{
    size_t done = 0;
    while (done < size) {
        ssize_t count = file->io->read(file, (uint8_t *)bytes + done, size - done, offset + done);
        if (count == 0)
            break;
        if (count > 0)
            done += (size_t)count;
        else if (count != -EINTR)
            return count;
    }
    return (ssize_t)done;
}

int io_write(struct io_file *file, const void *bytes, size_t size, uint64_t offset)
{
    for (size_t done = 0; done < size;) {
        ssize_t count =
            file->io->write(file, (const uint8_t *)bytes + done, size - done, offset + done);
        if (count > 0)
            done += (size_t)count;
        else if (count != -EINTR)
            return count == 0 ? -EIO : (int)count;
    }
    return 0;
}

static int sync_path(struct file_system *fs, const char *path)
{
    struct io_dir *dir;
    int error = fs->open_dir(fs, path, &dir);
    if (error)
        return error;
    error = fs->sync_dir(dir);
    fs->close_dir(dir);
    return error;
}

/*
 * A level that is there already may come from a run that crashed before its sync, so it is synced
 * too. But its parent may be another user's, or read-only, and then there is nothing to do.
 */
static int make_level(struct file_system *fs, const char *path, const char *parent)
{
    int made = fs->make_dir(fs, path);
    if (made != 0 && made != -EEXIST)
        return made;
    int synced = sync_path(fs, parent);
    return made == -EEXIST && (synced == -EACCES || synced == -EROFS) ? 0 : synced;
}

int io_make_dirs(struct file_system *fs, const char *path)
{
    size_t length = strlen(path);
    if (length == 0 || length >= MAX_PATH)
        return length ? -ENAMETOOLONG : -ENOENT;
    char level[MAX_PATH], parent[MAX_PATH] = {path[0] == '/' ? '/' : '.'};
    for (size_t end = strspn(path, "/"); end < length; end += strspn(path + end, "/")) {
        end += strcspn(path + end, "/");
        memcpy(level, path, end);
        level[end] = '\0';
        int error = make_level(fs, level, parent);
        if (error)
            return error;
        memcpy(parent, level, end + 1);
    }
    return 0;
}
