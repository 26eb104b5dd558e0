#include "tests/support/media.h"

#include "platform/checksum.h"
#include "tests/support/must.h"

/* A create has no `from`, and a delete no `to`. A rename is stored whole or not at all. */
struct name_change {
    struct name_change *next;
    struct name *from, *to;
    struct inode *inode;
};

/* ---- Sectors ---- */

static const uint8_t *sector_bytes(const struct sector *sector)
{
    return sector->dirty ? sector->cached : sector->stored;
}

static uint8_t *sector_change(struct sector *sector)
{
    if (!sector->cached) {
        sector->cached = must_allocate(SECTOR);
        if (!sector->dirty && sector->stored)
            memcpy(sector->cached, sector->stored, SECTOR);
    }
    sector->dirty = true;
    return sector->cached;
}

static void sector_forget(struct sector *sector)
{
    free(sector->cached);
    sector->cached = NULL;
    sector->dirty = sector->written = false;
}

static void sector_store(struct sector *sector, uint32_t sync)
{
    static const uint8_t zeros[SECTOR];
    free(sector->stored);
    sector->stored = NULL;
    if (sector->cached && memcmp(sector->cached, zeros, SECTOR) != 0) {
        sector->stored = sector->cached;
        sector->cached = NULL;
    }
    sector->sync = sync;
    sector_forget(sector);
}

/* Tears it between its 512-byte parts, fills it with noise, or with another sector's bytes. */
static void sector_garble(struct inode *inode, struct sector *sector, struct rng *rng)
{
    uint8_t *bytes = sector_change(sector);
    const uint8_t *other = inode->sectors[rng_below(rng, inode->sector_count)].stored;
    uint32_t way = rng_below(rng, 3);
    if (way == 0 && other) {
        memcpy(bytes, other, SECTOR);
        return;
    }
    for (uint32_t part = 0; part < SECTOR; part += 512) {
        if (rng_one_in(rng, 2))
            continue;
        for (uint32_t at = part; at < part + 512; at += 8) {
            uint64_t word = way == 1 ? rng_next(rng) : 0;
            memcpy(bytes + at, &word, sizeof word);
        }
    }
}

/* ---- Files ---- */

uint64_t inode_fingerprint(const struct inode *inode)
{
    uint64_t sum = inode->size + 1;
    for (uint64_t i = 0; i < inode->sector_count; i++)
        if (sector_bytes(&inode->sectors[i]))
            sum += checksum(sector_bytes(&inode->sectors[i]), SECTOR, i);
    return sum;
}

size_t inode_read(const struct inode *inode, void *bytes, size_t size, uint64_t offset)
{
    size = offset < inode->size ? min_u64(size, inode->size - offset) : 0;
    for (size_t done = 0, step; done < size; done += step) {
        uint64_t index = (offset + done) / SECTOR, within = (offset + done) % SECTOR;
        if (index >= inode->sector_count) {
            memset((uint8_t *)bytes + done, 0, size - done);
            break;
        }
        const uint8_t *source = sector_bytes(&inode->sectors[index]);
        step = min_u64(size - done, SECTOR - within);
        if (source)
            memcpy((uint8_t *)bytes + done, source + within, step);
        else
            memset((uint8_t *)bytes + done, 0, step);
    }
    return size;
}

bool inode_write(struct inode *inode, const void *bytes, size_t size, uint64_t offset)
{
    uint64_t needed = round_up(offset + size, SECTOR) / SECTOR;
    if (needed > inode->sector_count) {
        inode->sectors = must_resize(inode->sectors, needed * sizeof *inode->sectors);
        while (inode->sector_count < needed)
            inode->sectors[inode->sector_count++] = (struct sector){0};
    }
    bool fresh = true;
    for (size_t done = 0, step; done < size; done += step) {
        struct sector *sector = &inode->sectors[(offset + done) / SECTOR];
        uint64_t within = (offset + done) % SECTOR;
        step = min_u64(size - done, SECTOR - within);
        fresh = fresh && (sector->dirty || !sector->stored);
        memcpy(sector_change(sector) + within, (const uint8_t *)bytes + done, step);
        sector->written = true;
    }
    inode->size = max_u64(inode->size, offset + size);
    return fresh;
}

void inode_truncate(struct inode *inode, uint64_t size)
{
    for (uint64_t i = size / SECTOR; i < inode->sector_count; i++) {
        uint64_t kept = i == size / SECTOR ? size % SECTOR : 0;
        if (sector_bytes(&inode->sectors[i]))
            memset(sector_change(&inode->sectors[i]) + kept, 0, SECTOR - kept);
    }
    inode->size = size;
}

void inode_sync(struct inode *inode)
{
    uint32_t sync = inode->syncs + 1;
    for (uint64_t i = 0; i < inode->sector_count; i++) {
        if (inode->sectors[i].dirty) {
            sector_store(&inode->sectors[i], sync);
            inode->syncs = sync;
        }
    }
    inode->stored_size = inode->size;
}

static void inode_drop_cache(struct inode *inode)
{
    for (uint64_t i = 0; i < inode->sector_count; i++)
        sector_forget(&inode->sectors[i]);
    inode->size = inode->stored_size;
}

void inode_lose_cache(struct inode *inode, struct rng *rng)
{
    uint32_t kept_of_8 = RNG_PICK(rng, uint32_t, 0, 4, 7, 8);
    for (uint64_t i = 0; i < inode->sector_count; i++) {
        struct sector *sector = &inode->sectors[i];
        if (!sector->dirty)
            continue;
        bool kept = rng_below(rng, 8) < kept_of_8;
        if (!kept && sector->written && rng_one_in(rng, 3))
            sector_garble(inode, sector, rng);
        else if (!kept)
            sector_forget(sector);
        if (sector->dirty)
            sector_store(sector, inode->syncs);
    }
    uint64_t low = min_u64(inode->size, inode->stored_size);
    uint64_t high = max_u64(inode->size, inode->stored_size);
    uint64_t between = low + rng_next(rng) % (high - low + 1);
    inode_truncate(inode, RNG_PICK(rng, uint64_t, inode->size, inode->size, low, high, between));
    inode_sync(inode);
}

/* ---- Names ---- */

static size_t parent_length(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? (size_t)(slash - path) : 0;
}

/* The length without trailing slashes, so that the root's is 0. */
static size_t dir_length(const char *dir)
{
    size_t length = strlen(dir);
    while (length > 0 && dir[length - 1] == '/')
        length--;
    return length;
}

const char *path_within(const char *path, const char *dir)
{
    size_t length = dir_length(dir);
    bool within = *path && parent_length(path) == length && !strncmp(path, dir, length);
    return within ? path + length + 1 : NULL;
}

static struct name *name_of(struct media *media, const char *path, size_t length)
{
    struct name **link = &media->names;
    for (; *link; link = &(*link)->next)
        if (!strncmp((*link)->path, path, length) && !(*link)->path[length])
            return *link;
    *link = must_allocate(sizeof **link + length + 1);
    memcpy((*link)->path, path, length);
    return *link;
}

static struct inode *inode_new(struct media *media, bool is_dir)
{
    struct inode *inode = must_allocate(sizeof *inode);
    *inode = (struct inode){.next = media->inodes, .is_dir = is_dir};
    inode->number = inode->next ? inode->next->number + 1 : 1;
    media->inodes = inode;
    return inode;
}

static struct inode *find(struct media *media, const char *path, size_t length)
{
    struct name *name = name_of(media, path, length);
    if (length == 0 && !name->live)
        name->live = name->stored = inode_new(media, true);
    return name->live;
}

struct inode *media_find(struct media *media, const char *path)
{
    return find(media, path, dir_length(path));
}

bool media_has_parent(struct media *media, const char *path)
{
    return find(media, path, parent_length(path)) != NULL;
}

static void change_name(struct media *media, struct name_change change)
{
    if (change.from)
        change.from->live = NULL;
    if (change.to)
        change.to->live = change.inode;
    struct name_change **link = &media->changes;
    while (*link)
        link = &(*link)->next;
    *link = must_allocate(sizeof change);
    **link = change;
}

struct inode *media_create(struct media *media, const char *path, bool is_dir)
{
    struct inode *inode = inode_new(media, is_dir);
    change_name(media,
                (struct name_change){.to = name_of(media, path, dir_length(path)), .inode = inode});
    return inode;
}

void media_rename(struct media *media, const char *from, const char *to)
{
    struct name *source = name_of(media, from, strlen(from));
    change_name(media, (struct name_change){.from = source,
                                            .to = to ? name_of(media, to, strlen(to)) : NULL,
                                            .inode = source->live});
}

static void end_change(struct name_change **link, bool stored)
{
    struct name_change *change = *link;
    if (stored && change->from)
        change->from->stored = NULL;
    if (stored && change->to)
        change->to->stored = change->inode;
    *link = change->next;
    free(change);
}

void media_sync_dir(struct media *media, const char *dir)
{
    for (struct name_change **link = &media->changes; *link;) {
        const struct name *name = (*link)->to ? (*link)->to : (*link)->from;
        if (path_within(name->path, dir))
            end_change(link, true);
        else
            link = &(*link)->next;
    }
}

static struct inode *inode_copy(struct media *media, const struct inode *original)
{
    struct inode *inode = inode_new(media, original->is_dir);
    for (uint64_t i = 0; i < original->sector_count; i++)
        if (original->sectors[i].stored)
            inode_write(inode, original->sectors[i].stored, SECTOR, i * SECTOR);
    inode_truncate(inode, original->size);
    inode_sync(inode);
    return inode;
}

void media_relocate(struct media *media, const char *from, const char *to, bool copy)
{
    MUST(!media_find(media, to) && media_has_parent(media, to));
    for (struct inode *inode = media->inodes; inode; inode = inode->next)
        inode_sync(inode);
    while (media->changes)
        end_change(&media->changes, true);
    size_t length = strlen(from);
    for (struct name *name = media->names; name; name = name->next) {
        if (!name->live || strncmp(name->path, from, length) != 0 ||
            (name->path[length] && name->path[length] != '/'))
            continue;
        char path[MAX_PATH];
        (void)snprintf(path, sizeof path, "%s%s", to, name->path + length);
        struct name *target = name_of(media, path, strlen(path));
        target->live = target->stored = copy ? inode_copy(media, name->live) : name->live;
        if (!copy)
            name->live = name->stored = NULL;
    }
}

uint64_t media_used_bytes(const struct media *media)
{
    uint64_t bytes = 0;
    for (const struct name *name = media->names; name; name = name->next)
        bytes += name->live ? round_up(name->live->size, SECTOR) : 0;
    return bytes;
}

void media_lose_power(struct media *media, enum loss loss, struct rng *rng)
{
    for (struct inode *inode = media->inodes; inode; inode = inode->next) {
        if (loss == LOSE_ALL)
            inode_drop_cache(inode);
        else
            inode_lose_cache(inode, rng);
    }
    while (media->changes)
        end_change(&media->changes, loss == LOSE_SOME && rng_one_in(rng, 2));
    for (struct name *name = media->names; name; name = name->next)
        name->live = name->stored;
    for (bool orphans = true; orphans;) {
        orphans = false;
        for (struct name *name = media->names; name; name = name->next) {
            if (name->live && !media_has_parent(media, name->path)) {
                name->live = name->stored = NULL;
                orphans = true;
            }
        }
    }
}

void media_free(struct media *media)
{
    while (media->changes)
        end_change(&media->changes, false);
    for (struct name *name = media->names, *next; name; name = next) {
        next = name->next;
        free(name);
    }
    for (struct inode *inode = media->inodes, *next; inode; inode = next) {
        next = inode->next;
        for (uint64_t i = 0; i < inode->sector_count; i++) {
            free(inode->sectors[i].stored);
            free(inode->sectors[i].cached);
        }
        free(inode->sectors);
        free(inode);
    }
}
