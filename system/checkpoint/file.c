#include "system/checkpoint/file.h"

#include "logging/block_reader.h"
#include "logging/format/checkpoint_row.h"

#include <errno.h>
#include <stdlib.h>

#define READ_BYTES (3 * MIB)

static size_t encoded_size(const struct table *table)
{
    return checkpoint_row_size(table->shape.key_size, table->shape.row_size);
}

static void encode(uint8_t *to, const struct table *table, struct row *row)
{
    checkpoint_row_put(to, &(struct checkpoint_row){table->id, table->shape.key_size,
                                                    table->shape.row_size, row->key,
                                                    row_payload(table, row)});
}

const struct row_encoder checkpoint_encoder = {encoded_size, encode};

struct writing {
    struct store *store;
    struct volume *volume;
    struct stream_id first_part;
    uint64_t *blocks;
};

static enum status write_images(struct block_writer *writer, struct store_thread *thread,
                                struct failure *failure)
{
    for (struct image *image; (image = snapshot_next(thread));) {
        uint8_t *room;
        enum status status = block_writer_room(writer, image->size, &room, failure);
        if (status == STATUS_OK) {
            memcpy(room, image->bytes, image->size);
            block_writer_add(writer, BLOCK_ROWS, image->size);
        }
        free(image);
        TRY(status);
    }
    return block_writer_sync(writer, failure);
}

static enum status write_part(void *context, uint32_t part, uint32_t parts, struct failure *failure)
{
    (void)parts;
    const struct writing *writing = context;
    struct store_thread *thread = store_attach(writing->store);
    if (!thread)
        return fail_memory(failure, "a checkpoint");
    struct block_writer writer = {0};
    struct stream_id id = writing->first_part;
    id.stream = (uint16_t)part;
    enum status status = block_writer_open_checkpoint(&writer, writing->volume, id, failure);
    if (status == STATUS_OK)
        status = write_images(&writer, thread, failure);
    writing->blocks[part] = writer.position.blocks;
    block_writer_close(&writer);
    store_detach(thread);
    return status;
}

enum status checkpoint_write(struct store *store, struct volume *volume,
                             struct stream_id first_part, uint32_t parts, uint64_t *blocks,
                             struct failure *failure)
{
    return run_in_parallel(parts, write_part, &(struct writing){store, volume, first_part, blocks},
                           failure);
}

struct reading {
    struct engine *engine; /* NULL to check the blocks alone */
    const struct volume *volume;
    const struct manifest *manifest;
};

/* STATUS_DAMAGED if it is malformed; STATUS_DUPLICATE; STATUS_NO_MEMORY. */
static enum status load_row(struct cursor *rows, struct store_thread *thread)
{
    struct checkpoint_row row;
    if (!checkpoint_row_take_table(rows, &row) || row.table >= thread->store->table_count)
        return STATUS_DAMAGED;
    struct table *table = thread->store->tables[row.table];
    row.key_size = table->shape.key_size;
    row.row_size = table->shape.row_size;
    return checkpoint_row_take_rest(rows, &row) ? table_load(table, row.key, row.payload, thread)
                                                : STATUS_DAMAGED;
}

/* STATUS_DAMAGED if the rows are malformed; STATUS_NO_MEMORY. */
static enum status load_rows(struct engine *engine, const struct block_header *block,
                             struct store_thread *thread)
{
    struct cursor rows = cursor_over(block + 1, block->size);
    enum status status = STATUS_OK;
    uint64_t count = 0;
    store_enter(thread);
    for (; status == STATUS_OK && cursor_left(&rows); count++)
        status = load_row(&rows, thread);
    store_leave(thread);
    counter_add_shared(&engine->loaded_rows, count);
    return status == STATUS_DUPLICATE ? STATUS_DAMAGED : status;
}

static enum status fail_damaged(const char *path, const char *what, uint64_t offset,
                                struct failure *failure)
{
    return FAIL(failure, STATUS_DAMAGED,
                "%s %s at offset %llu" ADVICE
                "a checkpoint cannot be salvaged, so restore the file from a copy",
                path, what, (unsigned long long)offset);
}

static enum status read_blocks(const struct reading *reading, struct block_reader *reader,
                               struct stream_id id, const char *path, struct store_thread *thread,
                               struct failure *failure)
{
    uint64_t offset = 0, openings = id.salt != 0; /* salts and these blocks came together */
    for (uint64_t i = 0; i < openings + reading->manifest->part_blocks[id.stream]; i++) {
        const struct block_header *block = NULL;
        int verdict = block_read(reader, id, 0, offset, &block);
        if (verdict < 0)
            return fail_io(failure, "read", path, -verdict);
        if (verdict == BLOCK_LATER_FORMAT)
            return fail_later_format(failure, path, block->version);
        enum block_kind kind = i < openings ? BLOCK_OPENING : BLOCK_ROWS;
        enum status status = verdict != BLOCK_VALID || block->kind != kind ? STATUS_DAMAGED
                             : thread ? load_rows(reading->engine, block, thread)
                                      : STATUS_OK;
        if (status == STATUS_NO_MEMORY)
            return store_fail_memory(&reading->engine->store, "the checkpoint's rows", failure);
        if (status != STATUS_OK)
            return fail_damaged(path, "is damaged, cut short or foreign", offset, failure);
        offset += block_span(block->size);
    }
    return STATUS_OK;
}

static enum status read_part(void *context, uint32_t part, uint32_t parts, struct failure *failure)
{
    (void)parts;
    const struct reading *reading = context;
    struct store_thread *thread = reading->engine ? store_attach(&reading->engine->store) : NULL;
    if (reading->engine && !thread)
        return fail_memory(failure, "a checkpoint");
    struct stream_id id = checkpoint_stream(reading->manifest, part);
    struct path path;
    volume_checkpoint_path(reading->volume, id, &path);
    struct block_reader reader = {.read_bytes = READ_BYTES};
    int error = block_reader_open(&reader, &reading->volume->fs->files, &path);
    enum status status = error == -ENOENT ? fail_damaged(path.text, "is missing", 0, failure)
                         : error          ? fail_io(failure, "open", path.text, -error)
                                 : read_blocks(reading, &reader, id, path.text, thread, failure);
    block_reader_close(&reader);
    if (thread)
        store_detach(thread);
    return status;
}

static enum status read_parts(struct reading *reading, struct failure *failure)
{
    uint32_t parts = reading->manifest->part_count;
    return parts ? run_in_parallel(parts, read_part, reading, failure) : STATUS_OK;
}

enum status checkpoint_load(struct engine *engine, const struct volume *volume,
                            const struct manifest *manifest, struct failure *failure)
{
    return read_parts(&(struct reading){engine, volume, manifest}, failure);
}

enum status checkpoint_verify(const struct volume *volume, const struct manifest *manifest,
                              struct failure *failure)
{
    return read_parts(&(struct reading){NULL, volume, manifest}, failure);
}
