#include "logging/manifest.h"

#include "platform/checksum.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

static const char MAGIC[8] = {'T', 'A', 'U', 'R', 'U', 'S', 'D', 'B'};

#define HEAD_BYTES (sizeof MAGIC + sizeof(uint32_t))
#define MAX_MANIFEST_BYTES MIB /* more than the largest that the limits allow */

/* One description of the fields serves both ways: `out` is set to encode, `in` to decode. */
struct codec {
    uint8_t *out;
    struct cursor in;
};

bool blob_set(struct blob *blob, const void *bytes, size_t size)
{
    char *copy = malloc(size + 1);
    if (!copy)
        return false;
    if (size)
        memcpy(copy, bytes, size);
    copy[size] = '\0';
    free(blob->bytes);
    *blob = (struct blob){copy, size};
    return true;
}

void incarnation_close(struct incarnation *incarnation, const struct position *ends, uint32_t logs)
{
    incarnation->closed = true;
    for (uint32_t i = 0; i < logs; i++) {
        incarnation->logs[i].blocks = ends[i].blocks;
        incarnation->logs[i].end_lsn = ends[i].lsn;
    }
}

static void code_number(struct codec *codec, uint64_t *number, uint64_t most)
{
    if (codec->out) {
        codec->out = varint_put(codec->out, *number);
        return;
    }
    *number = cursor_varint(&codec->in);
    if (*number > most) {
        *number = 0;
        codec->in.bad = true;
    }
}

static void code_small(struct codec *codec, uint32_t *number, uint32_t most)
{
    uint64_t wide = *number;
    code_number(codec, &wide, most);
    if (!codec->out)
        *number = (uint32_t)wide;
}

/* When decoding, returns the bytes, or NULL. */
static const void *code_bytes(struct codec *codec, const void *bytes, uint64_t *size, uint64_t most)
{
    code_number(codec, size, most);
    if (!codec->out)
        return cursor_take(&codec->in, *size);
    if (*size)
        memcpy(codec->out, bytes, *size);
    codec->out += *size;
    return NULL;
}

static void code_blob(struct codec *codec, struct blob *blob, uint64_t most)
{
    uint64_t size = blob->size;
    const void *bytes = code_bytes(codec, blob->bytes, &size, most);
    if (bytes && !blob_set(blob, bytes, size))
        codec->in.bad = true;
}

static void code_name(struct codec *codec, char *name)
{
    uint64_t size = strlen(name);
    const void *bytes = code_bytes(codec, name, &size, NAME_BYTES - 1);
    if (bytes)
        memcpy(name, bytes, size);
}

static void code_named(struct codec *codec, struct named *named)
{
    code_name(codec, named->name);
    code_number(codec, &named->number, UINT64_MAX);
}

static void code_extent(struct codec *codec, struct log_extent *extent)
{
    code_small(codec, &extent->start.segment, INT32_MAX);
    code_number(codec, &extent->start.offset, INT64_MAX);
    code_number(codec, &extent->start.blocks, INT64_MAX);
    code_number(codec, &extent->start.lsn, INT64_MAX);
    code_number(codec, &extent->start.marker, INT64_MAX);
    code_number(codec, &extent->start_lsn, INT64_MAX);
    code_number(codec, &extent->blocks, INT64_MAX);
    code_number(codec, &extent->end_lsn, INT64_MAX);
    codec->in.bad |= extent->start.offset % SECTOR != 0;
}

static void manifest_fields(struct codec *codec, struct manifest *m)
{
    code_number(codec, &m->database, UINT64_MAX);
    code_name(codec, m->cc);
    code_name(codec, m->log);
    code_name(codec, m->log_type);
    code_blob(codec, &m->application, MAX_BLOB_BYTES);
    code_small(codec, &m->logs, MAX_LOGS);
    code_small(codec, &m->stripes, MAX_LOGS);
    code_small(codec, &m->dir_count, MAX_DIRS);
    for (uint32_t i = 1; i < m->dir_count; i++)
        code_blob(codec, &m->dirs[i], MAX_PATH);

    code_small(codec, &m->table_count, MAX_MANIFEST_TABLES);
    for (uint32_t i = 0; i < m->table_count; i++)
        code_named(codec, &m->tables[i]);
    code_small(codec, &m->procedure_count, MAX_PROCEDURES);
    for (uint32_t i = 0; i < m->procedure_count; i++)
        code_named(codec, &m->procedures[i]);

    code_small(codec, &m->base, BASE_CHECKPOINT);
    code_number(codec, &m->base_writes, INT64_MAX);
    code_named(codec, &m->loader);
    code_blob(codec, &m->loader_params, MAX_BLOB_BYTES);
    code_number(codec, &m->loader_digest, UINT64_MAX);
    code_small(codec, &m->checkpoint, UINT32_MAX);
    code_small(codec, &m->part_count, MAX_CHECKPOINT_PARTS);
    for (uint32_t i = 0; i < m->part_count; i++)
        code_number(codec, &m->part_blocks[i], INT64_MAX);

    code_small(codec, &m->last_incarnation, UINT32_MAX);
    code_small(codec, &m->incarnation_count, MAX_INCARNATIONS);
    for (uint32_t i = 0; i < m->incarnation_count; i++) {
        code_small(codec, &m->incarnations[i].number, m->last_incarnation);
        code_small(codec, &m->incarnations[i].closed, 1);
        for (uint32_t log = 0; log < m->logs; log++)
            code_extent(codec, &m->incarnations[i].logs[log]);
    }
    codec->in.bad |= !m->logs || !m->dir_count || (m->stripes && m->logs > 1);
}

void manifest_clear(struct manifest *manifest)
{
    free(manifest->application.bytes);
    free(manifest->loader_params.bytes);
    for (size_t i = 0; i < MAX_DIRS; i++)
        free(manifest->dirs[i].bytes);
    memset(manifest, 0, sizeof *manifest);
}

static size_t encode(struct manifest *manifest, uint8_t *bytes)
{
    uint32_t version = FORMAT_VERSION;
    memcpy(bytes, MAGIC, sizeof MAGIC);
    memcpy(bytes + sizeof MAGIC, &version, sizeof version);
    struct codec codec = {.out = bytes + HEAD_BYTES};
    manifest_fields(&codec, manifest);
    size_t size = (size_t)(codec.out - bytes);
    uint64_t sum = checksum(bytes, size, 0);
    memcpy(codec.out, &sum, sizeof sum);
    return size + sizeof sum;
}

static enum status decode(struct manifest *manifest, const uint8_t *bytes, size_t size,
                          const char *path, struct failure *failure)
{
    uint64_t sum;
    if (size >= HEAD_BYTES + sizeof sum && !memcmp(bytes, MAGIC, sizeof MAGIC)) {
        memcpy(&manifest->version, bytes + sizeof MAGIC, sizeof manifest->version);
        if (manifest->version > FORMAT_VERSION)
            return fail_later_format(failure, path, manifest->version);
        size -= sizeof sum;
        memcpy(&sum, bytes + size, sizeof sum);
        struct codec codec = {.in = cursor_over(bytes + HEAD_BYTES, size - HEAD_BYTES)};
        if (sum == checksum(bytes, size, 0)) {
            manifest_fields(&codec, manifest);
            if (!codec.in.bad && !cursor_left(&codec.in))
                return STATUS_OK;
        }
    }
    return FAIL(failure, STATUS_DAMAGED,
                "%s is damaged, or is not a Taurus manifest; restore the database from a copy",
                path);
}

enum status manifest_read(struct manifest *manifest, struct io *io, const char *dir,
                          struct failure *failure)
{
    char path[MAX_PATH];
    (void)snprintf(path, sizeof path, "%s/" MANIFEST_NAME, dir);
    struct io_file *file;
    int error = io->open(io, path, IO_READ, &file);
    if (error == -ENOENT || error == -ENOTDIR)
        return FAIL(failure, STATUS_NO_DATABASE,
                    "there is no database in %s; name the directory that has its manifest", dir);
    if (error)
        return fail_io(failure, "open", path, -error);
    uint8_t *bytes = malloc(MAX_MANIFEST_BYTES);
    ssize_t size = bytes ? io_read(file, bytes, MAX_MANIFEST_BYTES, 0) : -ENOMEM;
    io->close(file);
    enum status status = size < 0 ? fail_io(failure, "read", path, (int)-size)
                                  : decode(manifest, bytes, (size_t)size, path, failure);
    free(bytes);
    return status;
}

static int write_synced(struct manifest *manifest, struct io *io, const char *path)
{
    uint8_t *bytes = malloc(MAX_MANIFEST_BYTES);
    struct io_file *file;
    int error = bytes ? io->open(io, path, IO_CREATE, &file) : -ENOMEM;
    if (!error) {
        error = io_write(file, bytes, encode(manifest, bytes), 0);
        if (!error)
            error = io->sync(file);
        io->close(file);
    }
    free(bytes);
    return error;
}

enum status manifest_write(struct manifest *manifest, struct io *io, const char *dir,
                           struct failure *failure)
{
    char path[MAX_PATH], temporary[MAX_PATH];
    (void)snprintf(path, sizeof path, "%s/" MANIFEST_NAME, dir);
    (void)snprintf(temporary, sizeof temporary, "%s/" MANIFEST_TEMPORARY_NAME, dir);
    int error = write_synced(manifest, io, temporary);
    if (error)
        return fail_io(failure, "write", temporary, -error);
    error = io->rename(io, temporary, path);
    if (error)
        return fail_io(failure, "replace", path, -error);
    error = io->sync_dir(io, dir);
    return error ? fail_io(failure, "sync", dir, -error) : STATUS_OK;
}
