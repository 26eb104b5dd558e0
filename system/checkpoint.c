/*
 * Transaction-consistent checkpoints, taken beside the workers:
 *
 *   1. Close the gate, which waits out every transaction between reserving and installing.
 *   2. Take C, the logs' next LSNs, begin a snapshot, and open the gate.
 *   3. Write the snapshot out, and sync it.
 *   4. Wait for PLV >= C, publish in the manifest, and only then remove what that replaces.
 */
#include "logging/sweep.h"
#include "system/db.h"

#define BYTES_PER_PART (256 * MIB)

/* Steps 1 and 2. Returns how many writing transactions the snapshot holds. */
static uint64_t cut(taurus_db *db, struct log_extent *extents)
{
    /* A durable position from before C is where recovery can start to read. */
    for (uint32_t i = 0; i < db->logs.count; i++)
        extents[i] = (struct log_extent){.start = log_durable_position(&db->logs.logs[i])};
    uint64_t start_ns = clock_now_ns();
    uint64_t writes = gate_close(&db->roster);
    PAUSE("checkpoint.gate_closed");
    for (uint32_t i = 0; i < db->logs.count; i++)
        extents[i].start_lsn = log_next_lsn(&db->logs.logs[i]);
    db_note_cut(db);
    if (variant.scheme->at_checkpoint)
        variant.scheme->at_checkpoint(db->scheme);
    snapshot_begin(&db->store);
    atomic_raise(&db->counters.gate_max_ns, clock_now_ns() - start_ns);
    gate_open(&db->roster);
    PAUSE("checkpoint.gate_opened");
    return counter_get(&db->counters.recovered_writes) + writes;
}

uint32_t db_checkpoint_parts(const taurus_db *db)
{
    uint64_t wanted = min_u64(store_used_bytes(&db->store) / BYTES_PER_PART + 1, db->threads);
    return (uint32_t)min_u64(max_u64(wanted, db->volume.dir_count), MAX_CHECKPOINT_PARTS);
}

static enum status take(taurus_db *db, struct failure *failure)
{
    struct manifest *manifest = &db->manifest;
    struct stream_id id = {manifest->database, manifest->checkpoint + 1, 0, manifest->salt};
    TRY(find_unused_number(&db->volume, true, &id.generation, failure));
    struct incarnation current = {.number = manifest->last_incarnation, .salt = manifest->salt};
    uint64_t writes = cut(db, current.logs);

    uint64_t blocks[MAX_CHECKPOINT_PARTS];
    uint32_t parts = db_checkpoint_parts(db);
    enum status status = db_write_checkpoint(db, id, parts, blocks, failure);
    if (!snapshot_end(&db->store) && status == STATUS_OK)
        status = fail_memory(failure, "a checkpoint");
    if (status != STATUS_OK) {
        struct failure later; /* the next opening will sweep again */
        (void)sweep_checkpoint(&db->volume, manifest, id.generation, &later);
        return status;
    }
    PAUSE("checkpoint.written");

    for (uint32_t i = 0; i < db->logs.count; i++) {
        TRY(log_await(&db->logs.logs[i], current.logs[i].start_lsn, failure));
        current.logs[i].blocks = log_durable_position(&db->logs.logs[i]).blocks;
    }
    manifest->base = BASE_CHECKPOINT;
    manifest->base_writes = writes;
    manifest->checkpoint = id.generation;
    manifest->checkpoint_salt = id.salt;
    manifest->part_count = parts;
    memcpy(manifest->part_blocks, blocks, parts * sizeof *blocks);
    manifest->incarnation_count = 1;
    manifest->incarnations[0] = current;
    return db_publish(db, failure);
}

enum status db_checkpoint(taurus_db *db, struct failure *failure)
{
    TRY(first_failure_get(&db->logs.failure, failure));
    enum status status = take(db, failure);
    if (status == STATUS_OK)
        db_note_checkpoint(db);
    else if (status != STATUS_NO_MEMORY)
        log_set_fail(&db->logs, failure);
    return status;
}

static enum status checkpoint_now(taurus_db *db, struct failure *failure)
{
    pthread_mutex_lock(&db->checkpointer.mutex);
    enum status status = db_checkpoint(db, failure);
    pthread_mutex_unlock(&db->checkpointer.mutex);
    return status;
}

taurus_status taurus_checkpoint(taurus_db *db)
{
    struct failure failure;
    enum status status = db_expect(db, DB_OPEN, "taurus_checkpoint", &failure);
    if (status == STATUS_OK && db->options.mode == MODE_READ_ONLY)
        status = FAIL(&failure, STATUS_INVALID,
                      "the database is open read-only, so it cannot take a checkpoint");
    if (status == STATUS_OK && db->writable)
        status = checkpoint_now(db, &failure);
    return db_report(db, status, &failure);
}
