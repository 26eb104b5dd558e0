#include "system/checkpoint/checkpoint.h"

#include "logging/sweep.h"
#include "platform/clock.h"
#include "system/checkpoint/file.h"

#define BYTES_PER_PART (256 * MIB)

/* Steps 1 and 2. Returns how many writing transactions of this opening the snapshot holds. */
static uint64_t make_cut(struct engine *engine, struct log_extent *extents, struct cut *cut)
{
    /* A durable position from before C is where recovery can start to read. */
    for (uint32_t i = 0; i < engine->logs.count; i++)
        extents[i] = (struct log_extent){.start = log_durable_position(&engine->logs.logs[i])};
    uint64_t start_ns = clock_now_ns();
    uint64_t writes = gate_close(&engine->gate);
    PAUSE("checkpoint.gate_closed");
    for (uint32_t i = 0; i < engine->logs.count; i++) {
        extents[i].start_lsn = log_next_lsn(&engine->logs.logs[i]);
        assert(extents[i].start.lsn <= extents[i].start_lsn);
        cut->record_bytes += extents[i].start_lsn;
    }
    if (variant.scheme->at_checkpoint)
        variant.scheme->at_checkpoint(engine->scheme);
    snapshot_begin(&engine->store, &checkpoint_encoder);
    cut->gate_ns = clock_now_ns() - start_ns;
    gate_open(&engine->gate);
    PAUSE("checkpoint.gate_opened");
    return writes;
}

uint32_t checkpoint_parts(const struct engine *engine, const struct volume *volume)
{
    uint64_t wanted =
        min_u64(store_used_bytes(&engine->store) / BYTES_PER_PART + 1, engine->threads);
    return (uint32_t)min_u64(max_u64(wanted, volume->dir_count), MAX_CHECKPOINT_PARTS);
}

enum status checkpoint_take(struct engine *engine, struct directory *directory,
                            uint64_t earlier_writes, struct cut *cut, struct failure *failure)
{
    struct manifest *manifest = directory_manifest(directory);
    struct volume *volume = directory_volume(directory);
    *cut = (struct cut){0};
    struct stream_id id = {manifest->database, manifest->checkpoint + 1, 0, manifest->salt};
    TRY(find_unused_number(volume, true, &id.generation, failure));
    struct incarnation current = {.number = manifest->last_incarnation, .salt = manifest->salt};
    uint64_t writes = earlier_writes + make_cut(engine, current.logs, cut);

    uint64_t blocks[MAX_CHECKPOINT_PARTS];
    uint32_t parts = checkpoint_parts(engine, volume);
    enum status status = checkpoint_write(&engine->store, volume, id, parts, blocks, failure);
    if (!snapshot_end(&engine->store) && status == STATUS_OK)
        status = fail_memory(failure, "a checkpoint");
    if (status != STATUS_OK) {
        struct failure later; /* the next opening will sweep again */
        (void)sweep_checkpoint(volume, manifest, id.generation, &later);
        return status;
    }
    PAUSE("checkpoint.written");

    for (uint32_t i = 0; i < engine->logs.count; i++) {
        TRY(log_await(&engine->logs.logs[i], current.logs[i].start_lsn, failure));
        current.logs[i].blocks = log_durable_position(&engine->logs.logs[i]).blocks;
    }
    manifest->base = BASE_CHECKPOINT;
    manifest->base_writes = writes;
    manifest->checkpoint = id.generation;
    manifest->checkpoint_salt = id.salt;
    manifest->part_count = parts;
    memcpy(manifest->part_blocks, blocks, parts * sizeof *blocks);
    manifest->incarnation_count = 1;
    manifest->incarnations[0] = current;
    return directory_publish(directory, failure);
}
