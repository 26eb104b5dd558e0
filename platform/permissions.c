#include "platform/permissions.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

#define OWNER_BITS (S_IRUSR | S_IWUSR)
#define GROUP_BITS (S_IRGRP | S_IWGRP)
#define UNCHANGED_OWNER ((uid_t)-1)

int permissions_restrict(struct restriction *restriction, int dir, int source, const char *name)
{
    struct stat target, folder, file;
    if (fstat(dir, &target) != 0 || fstat(source, &folder) != 0 ||
        fstatat(source, name, &file, 0) != 0)
        return -errno;
    bool group_reads = folder.st_mode & S_IXGRP && file.st_mode & S_IRGRP;
    bool all_read = group_reads && folder.st_mode & S_IXOTH && file.st_mode & S_IROTH;
    if (all_read)
        return 0;
    bool same_group = target.st_gid == folder.st_gid && target.st_gid == file.st_gid;
    restriction->denied |= S_IROTH | (group_reads && same_group ? 0 : GROUP_BITS);
    restriction->keeps_owner |= target.st_uid != folder.st_uid;
    return 0;
}

/*
 * The group gets its bits last, when it is known to be the right group. A file system without owners
 * or modes refuses these calls, and the file then stays as it was made.
 */
static void hand_over(int file, uid_t owner, gid_t group, mode_t mode)
{
    struct stat made;
    bool has_group = fchown(file, owner, group) == 0 || fchown(file, UNCHANGED_OWNER, group) == 0;
    if (fstat(file, &made) != 0)
        return;
    mode_t others = made.st_mode & mode & S_IROTH;
    mode_t group_bits = has_group ? mode & GROUP_BITS : others ? S_IRGRP : 0;
    (void)fchmod(file, OWNER_BITS | group_bits | others);
}

int permissions_create(struct descriptor *file, int dir, const char *name,
                       struct restriction restriction)
{
    struct stat folder;
    if (fstat(dir, &folder) != 0)
        return -errno;
    mode_t mode = folder.st_mode & ~restriction.denied;
    if (folder.st_mode & S_ISVTX) /* as in /tmp, where nobody may change another's files */
        mode &= ~(mode_t)S_IWGRP;
    int error = descriptor_create(file, dir, name, OWNER_BITS | (mode & S_IROTH));
    if (!error)
        hand_over(file->fd, restriction.keeps_owner ? UNCHANGED_OWNER : folder.st_uid,
                  folder.st_gid, mode);
    return error;
}
