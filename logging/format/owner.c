#include "logging/format/owner.h"

static void code_whereabouts(struct codec *codec, struct whereabouts *whereabouts)
{
    code_text(codec, whereabouts->path, sizeof whereabouts->path);
    code_number(codec, &whereabouts->identity.device, UINT64_MAX);
    code_number(codec, &whereabouts->identity.inode, UINT64_MAX);
    code_number(codec, &whereabouts->identity.born_ns, UINT64_MAX);
}

static void owner_fields(struct codec *codec, void *object)
{
    struct owner *owner = object;
    code_number(codec, &owner->database, UINT64_MAX);
    code_number(codec, &owner->salt, UINT64_MAX);
    code_small(codec, &owner->place, MAX_DIRS - 1);
    code_whereabouts(codec, &owner->own);
    code_whereabouts(codec, &owner->first);
    if (codec->version >= 3)
        code_small(codec, &owner->is_joining, 1);
}

static const struct file_format OWNER = {
    .name = OWNER_NAME,
    .magic = {'T', 'A', 'U', 'R', 'U', 'S', 'O', 'W'},
    .fields = owner_fields,
    .what = "Taurus's",
    .if_damaged = "remove it, and name all the database's directories",
};

enum status owner_read(struct owner *owner, struct io_dir *dir, struct failure *failure)
{
    memset(owner, 0, sizeof *owner);
    return codec_read(&OWNER, owner, dir, failure);
}

enum status owner_write(struct owner *owner, struct volume *volume, struct failure *failure)
{
    return codec_write(&OWNER, owner, FORMAT_VERSION, volume, owner->place, owner->database,
                       failure);
}
