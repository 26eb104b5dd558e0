#include "system/checkpoint/file.h"

#include "logging/block_reader.h"
#include "system/replay/redo.h"

#include <errno.h>
#include <stdlib.h>

#define READ_BYTES (3 * MIB)

static size_t encoded_size(const struct table *table, struct row *row)
{
    return stored_write_size(table, table_key_bytes(table, row->key), row);
}

static void encode(uint8_t *to, const struct table *table, struct row *row)
{
    stored_write_put(to, table, table_key_bytes(table, row->key), row);
}

const struct row_encoder checkpoint_encoder = {encoded_size, encode};

struct writing {
    struct store *store;
    struct volume *volume;
    struct stream_id first_part;
    uint64_t *blocks;
    counter *bytes;
};

static enum status write_images(struct block_writer *writer, struct store_thread *thread,
                                struct failure *failure)
{
    for (struct image *image; (image = snapshot_next(thread));) {
        uint8_t *room;
        enum status status = block_writer_room(writer, image->size, &room, failure);
        if (status == STATUS_OK) {
            memcpy(room, image->bytes, image->size);
            block_writer_add(writer, BLOCK_WRITES, image->size);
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
    counter_add_shared(writing->bytes, writer.position.offset);
    block_writer_close(&writer);
    store_detach(thread);
    return status;
}

enum status checkpoint_write(struct store *store, struct volume *volume,
                             struct stream_id first_part, uint32_t parts, uint64_t *blocks,
                             counter *bytes, struct failure *failure)
{
    return run_in_parallel(parts, write_part,
                           &(struct writing){store, volume, first_part, blocks, bytes}, failure);
}

struct reading {
    struct engine *engine; /* NULL to check the blocks alone */
    const struct volume *volume;
    const struct manifest *manifest;
};

/* One file that is being read. */
struct part {
    struct stream_id id;
    uint64_t blocks;
    bool is_increment;
    struct store_thread *thread; /* NULL to check the blocks alone */
    struct stored_write room;
};

/* See BLOCK_OLD_ROWS. */
static enum status take_old_row(struct part *part, struct decoder *rows)
{
    struct log_write write = {.kind = WRITE_ROW, .table = *decoder_take(rows, 1)};
    return stored_write_take_rest(&part->room, part->thread->store, rows, &write);
}

/*
 * Parts are loaded side by side, and each key is in just one of them. The increments follow one at a
 * time, and replace what is there. Any status but STATUS_NO_MEMORY means that the block is unsound.
 */
static enum status load_writes(struct part *part, const struct block_header *block, uint64_t *added)
{
    const struct row_write *write = &part->room.decoded;
    bool has_old_rows = block->kind == BLOCK_OLD_ROWS && !part->is_increment;
    struct decoder writes = decoder_over(block + 1, block->size);
    while (decoder_left(&writes)) {
        TRY(has_old_rows ? take_old_row(part, &writes)
                         : stored_write_take(&part->room, part->thread->store, &writes));
        if (!write->table)
            continue;
        if (part->is_increment) {
            TRY(redo_write(part->thread, write));
        } else {
            TRY(write->kind == WRITE_ROW ? install_loaded(part->thread, write) : STATUS_DAMAGED);
            ++*added;
        }
    }
    return STATUS_OK;
}

static enum status load_block(struct engine *engine, const struct block_header *block,
                              struct part *part, bool is_opening)
{
    if (is_opening)
        return block->kind == BLOCK_OPENING ? STATUS_OK : STATUS_DAMAGED;
    if (block->kind != BLOCK_WRITES && block->kind != BLOCK_OLD_ROWS)
        return STATUS_DAMAGED;
    if (!part->thread)
        return STATUS_OK;
    uint64_t added = 0;
    store_enter(part->thread);
    enum status status = load_writes(part, block, &added);
    store_leave(part->thread);
    counter_add_shared(&engine->loaded_rows, added);
    return status;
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
                               struct part *part, const char *path, struct failure *failure)
{
    uint64_t offset = 0, openings = part->id.salt != 0; /* salts and these blocks came together */
    for (uint64_t i = 0; i < openings + part->blocks; i++) {
        const struct block_header *block = NULL;
        int verdict = block_read(reader, part->id, 0, offset, &block);
        if (verdict < 0)
            return fail_io(failure, "read", path, -verdict);
        if (verdict == BLOCK_LATER_FORMAT)
            return fail_later_format(failure, path, block->version);
        enum status status = verdict == BLOCK_VALID
                                 ? load_block(reading->engine, block, part, i < openings)
                                 : STATUS_DAMAGED;
        if (status == STATUS_NO_MEMORY)
            return store_fail_memory(&reading->engine->store, "the checkpoint's rows", failure);
        if (status != STATUS_OK)
            return fail_damaged(path, "is damaged, cut short or foreign", offset, failure);
        offset += block_span(block->size);
    }
    return STATUS_OK;
}

static enum status read_file(const struct reading *reading, struct part part,
                             struct failure *failure)
{
    part.thread = reading->engine ? store_attach(&reading->engine->store) : NULL;
    if (reading->engine && !part.thread)
        return fail_memory(failure, "a checkpoint");
    struct path path;
    volume_checkpoint_path(reading->volume, part.id, &path);
    struct block_reader reader = {.read_bytes = READ_BYTES};
    int error =
        block_reader_open(&reader, volume_checkpoint_io(reading->volume, part.id.stream), &path);
    enum status status;
    if (error == -ENOENT)
        status = fail_damaged(path.text, "is missing", 0, failure);
    else if (error)
        status = fail_io(failure, "open", path.text, -error);
    else
        status = read_blocks(reading, &reader, &part, path.text, failure);
    block_reader_close(&reader);
    free(part.room.unpacked);
    if (part.thread)
        store_detach(part.thread);
    return status;
}

static enum status read_part(void *context, uint32_t number, uint32_t parts,
                             struct failure *failure)
{
    (void)parts;
    const struct manifest *manifest = ((const struct reading *)context)->manifest;
    struct part part = {.id = checkpoint_stream(manifest, number),
                        .blocks = manifest->part_blocks[number]};
    return read_file(context, part, failure);
}

static enum status read_parts(struct reading *reading, struct failure *failure)
{
    const struct manifest *manifest = reading->manifest;
    if (manifest->part_count)
        TRY(run_in_parallel(manifest->part_count, read_part, reading, failure));
    for (uint32_t i = 0; i < manifest->increment_count; i++) {
        struct part part = {increment_stream(manifest, i), manifest->increments[i].blocks,
                            .is_increment = true};
        TRY(read_file(reading, part, failure));
    }
    return STATUS_OK;
}

static bool add_size(void *total, struct table *table, struct row *row)
{
    if (row_word(row) & ROW_PRESENT)
        *(uint64_t *)total += encoded_size(table, row);
    return true;
}

uint64_t checkpoint_live_bytes(struct store *store)
{
    uint64_t total = 0;
    FOR_EACH_TABLE (table, store)
        store_all_rows(table, add_size, &total);
    return total;
}

enum status checkpoint_stored_bytes(const struct volume *volume, const struct manifest *manifest,
                                    uint64_t *bytes, struct failure *failure)
{
    *bytes = 0;
    for (uint32_t part = 0; part < manifest->part_count; part++) {
        struct path path;
        volume_checkpoint_path(volume, checkpoint_stream(manifest, part), &path);
        int64_t size = path_size(&path);
        if (size < 0)
            return fail_io(failure, "read", path.text, (int)-size);
        uint64_t padding = (manifest->part_blocks[part] + 1) * SECTOR;
        *bytes += (uint64_t)size - min_u64((uint64_t)size, padding);
    }
    return STATUS_OK;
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
