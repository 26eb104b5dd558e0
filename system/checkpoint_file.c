/*
 * A checkpoint's parts. Each is an opening block (but not in version 1) and as many BLOCK_ROWS blocks
 * as the manifest says. Their payloads are images (storage/snapshot.h). Any row may be in any part.
 */
#include "logging/block_reader.h"
#include "system/db.h"

#include <errno.h>
#include <stdlib.h>

#define READ_BYTES (3 * MIB)

struct writing {
    taurus_db *db;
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
    taurus_db *db = writing->db;
    struct store_thread *thread = store_attach(&db->store);
    if (!thread)
        return fail_memory(failure, "a checkpoint");
    struct block_writer writer = {0};
    struct stream_id id = writing->first_part;
    id.stream = (uint16_t)part;
    enum status status = block_writer_open_checkpoint(&writer, &db->volume, id, failure);
    if (status == STATUS_OK)
        status = write_images(&writer, thread, failure);
    writing->blocks[part] = writer.position.blocks;
    block_writer_close(&writer);
    store_detach(thread);
    return status;
}

enum status db_write_checkpoint(taurus_db *db, struct stream_id first_part, uint32_t parts,
                                uint64_t *blocks, struct failure *failure)
{
    return run_in_parallel(parts, write_part, &(struct writing){db, first_part, blocks}, failure);
}

struct reading {
    taurus_db *db;
    bool load; /* or only check the blocks */
};

/* STATUS_DAMAGED if the rows are malformed; STATUS_NO_MEMORY. */
static enum status load_rows(taurus_db *db, const struct block_header *block,
                             struct store_thread *thread)
{
    struct cursor rows = cursor_over(block + 1, block->size);
    enum status status = STATUS_OK;
    uint64_t count = 0;
    store_enter(thread);
    for (; status == STATUS_OK && cursor_left(&rows); count++) {
        uint8_t id = *rows.at++;
        struct table *table = id < db->store.table_count ? db->store.tables[id] : NULL;
        const uint8_t *key =
            table ? cursor_take(&rows, table->shape.key_size + table->shape.row_size) : NULL;
        status =
            key ? db_load_row(table, key, key + table->shape.key_size, thread) : STATUS_DAMAGED;
    }
    store_leave(thread);
    atomic_fetch_add_explicit(&db->counters.loaded_rows, count, memory_order_relaxed);
    return status == STATUS_DUPLICATE ? STATUS_DAMAGED : status;
}

static enum status fail_damaged(const char *path, const char *what, uint64_t offset,
                                struct failure *failure)
{
    return FAIL(failure, STATUS_DAMAGED,
                "%s %s at offset %llu" ADVICE
                "a checkpoint cannot be salvaged, so restore the file from a "
                "copy",
                path, what, (unsigned long long)offset);
}

static enum status read_blocks(const struct reading *reading, struct block_reader *reader,
                               struct stream_id id, const char *path, struct store_thread *thread,
                               struct failure *failure)
{
    uint64_t offset = 0, openings = id.salt != 0; /* salts and these blocks came together */
    for (uint64_t i = 0; i < openings + reading->db->manifest.part_blocks[id.stream]; i++) {
        const struct block_header *block = NULL;
        int verdict = block_read(reader, id, 0, offset, &block);
        if (verdict < 0)
            return fail_io(failure, "read", path, -verdict);
        if (verdict == BLOCK_LATER_FORMAT)
            return fail_later_format(failure, path, block->version);
        enum block_kind kind = i < openings ? BLOCK_OPENING : BLOCK_ROWS;
        enum status status = verdict != BLOCK_VALID || block->kind != kind ? STATUS_DAMAGED
                             : thread ? load_rows(reading->db, block, thread)
                                      : STATUS_OK;
        if (status == STATUS_NO_MEMORY)
            return store_fail_memory(&reading->db->store, "the checkpoint's rows", failure);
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
    taurus_db *db = reading->db;
    struct store_thread *thread = reading->load ? store_attach(&db->store) : NULL;
    if (reading->load && !thread)
        return fail_memory(failure, "a checkpoint");
    struct stream_id id = checkpoint_stream(&db->manifest, part);
    struct path path;
    volume_checkpoint_path(&db->volume, id, &path);
    struct block_reader reader = {.read_bytes = READ_BYTES};
    int error = block_reader_open(&reader, &db->volume.fs->files, &path);
    enum status status = error == -ENOENT ? fail_damaged(path.text, "is missing", 0, failure)
                         : error          ? fail_io(failure, "open", path.text, -error)
                                 : read_blocks(reading, &reader, id, path.text, thread, failure);
    block_reader_close(&reader);
    if (thread)
        store_detach(thread);
    return status;
}

enum status db_read_checkpoint(taurus_db *db, bool load, struct failure *failure)
{
    uint32_t parts = db->manifest.part_count;
    return parts ? run_in_parallel(parts, read_part, &(struct reading){db, load}, failure)
                 : STATUS_OK;
}
