/* Opening, which is creating or restarting, and closing. */
#include "platform/memory.h"
#include "system/db.h"
#include "system/ownership.h"

#include <stdlib.h>

/* Finding the memory that is free means reading dozens of the kernel's files. */
#define UNCHECKED_BUFFER_BYTES MIB

/* Shares of the memory limit. */
#define CLOSE_TO_LIMIT_SHARE 8
#define VERSION_1_EXCESS_SHARE 4

static uint64_t buffer_bytes(const taurus_db *db)
{
    return db->options.mode == MODE_READ_ONLY ? 0 : db->manifest.logs * db->options.log_buffer;
}

/* Mapping a ring costs nothing, but a run touches all of it in the end. */
static enum status check_buffers(const taurus_db *db, struct failure *failure)
{
    if (buffer_bytes(db) <= UNCHECKED_BUFFER_BYTES || buffer_bytes(db) <= memory_available())
        return STATUS_OK;
    return FAIL(failure, STATUS_NO_MEMORY,
                "too little memory for %llu MiB of log buffers" ADVICE
                "lower log-buffer, or use fewer logs",
                (unsigned long long)(buffer_bytes(db) / MIB));
}

static uint64_t memory_limit(const taurus_db *db)
{
    return db->options.memory_limit ? db->options.memory_limit : memory_for_data(buffer_bytes(db));
}

static enum status build(taurus_db *db, struct failure *failure)
{
    const struct options *options = &db->options;
    const struct scheme_description *scheme = variant.scheme;
    if (options->workers)
        topology_read(&db->topology);
    struct log_options log_options = {
        .ring_bytes = options->log_buffer,
        .segment_bytes = options->segment_bytes,
        .flush_ns = options->flush_us * NS_PER_US,
        .topology = options->workers ? &db->topology : NULL,
        .workers = (uint32_t)options->workers,
        .budget = &db->store.heap.budget,
    };
    TRY(check_buffers(db, failure));
    TRY(log_set_init(&db->logs, db->manifest.logs, options->kernels, log_options, failure));
    db->logs.tick = scheme->tick;
    db->logs.scheme = db->scheme;
    struct scheme_setup setup = {&db->logs, variant.logs_commands, variant.orders_write_after_read};
    uint32_t slot_bytes = scheme->open ? scheme->open(db->scheme, &setup) : 0;
    store_init(&db->store, slot_bytes, variant.link_bytes, memory_limit(db));
    TRY(catalog_bind(&db->catalog, &db->manifest, &db->store, failure));
    /* Pairs with taurus_stat. */
    atomic_store_explicit(&db->built, true, memory_order_release);
    return STATUS_OK;
}

static enum status load_base(taurus_db *db, struct failure *failure)
{
    uint64_t start_ns = clock_now_ns();
    if (db->manifest.base == BASE_LOADER)
        TRY(db_reload(db, failure));
    if (db->manifest.base == BASE_CHECKPOINT)
        TRY(db_read_checkpoint(db, true, failure));
    counter_set(&db->counters.load_ns, clock_now_ns() - start_ns);
    return STATUS_OK;
}

static void drop_empty_incarnations(struct manifest *manifest)
{
    uint32_t kept = 0;
    for (uint32_t i = 0; i < manifest->incarnation_count; i++) {
        const struct incarnation *incarnation = &manifest->incarnations[i];
        bool empty = true;
        for (uint32_t log = 0; log < manifest->logs; log++)
            empty &= incarnation->logs[log].end_lsn <= incarnation->logs[log].start_lsn;
        if (!empty)
            manifest->incarnations[kept++] = *incarnation;
    }
    manifest->incarnation_count = kept;
}

/*
 * One manifest write fixes where the old logs end and names the new ones. Until then the directory
 * recovers as it did before. A salvaged state gets into it only as a checkpoint.
 */
static enum status start_incarnation(taurus_db *db, bool salvaged, struct failure *failure)
{
    struct manifest *manifest = &db->manifest;
    TRY(db_prepare_incarnation(db, failure));
    manifest->memory_limit = db->store.heap.budget.limit;
    drop_empty_incarnations(manifest);
    bool needs_checkpoint = salvaged || manifest->incarnation_count == MAX_INCARNATIONS;
    if (needs_checkpoint)
        manifest->incarnation_count = 0;
    struct incarnation *incarnation = &manifest->incarnations[manifest->incarnation_count++];
    *incarnation =
        (struct incarnation){.number = manifest->last_incarnation, .salt = manifest->salt};
    TRY(log_set_start(&db->logs, &db->volume, log_stream(manifest, incarnation, 0), failure));
    PAUSE("open.logs_started");
    TRY(needs_checkpoint ? db_checkpoint(db, failure) : db_publish(db, failure));
    TRY(ownership_mark_dirs(&db->volume, manifest, failure));
    db->writable = true;
    return db_start_checkpointer(db, failure);
}

/* Puts the limit back in force, after a recovery that was not held to it. */
static enum status return_to_limit(taurus_db *db, uint64_t limit, struct failure *failure)
{
    struct store *store = &db->store;
    if (store_used_bytes(store) > limit - limit / CLOSE_TO_LIMIT_SHARE)
        TRY(store_pack(store, failure));
    store_set_limit(store, limit);
    uint64_t used = store_used_bytes(store);
    /* Version 1 does not say what limit it ran within, so it may never have fitted this one. */
    if (!db->manifest.memory_limit && used > limit + limit / VERSION_1_EXCESS_SHARE)
        return store_fail_memory(store, "the recovered rows", failure);
    if (used > limit)
        add_note(db->notes,
                 "the recovered rows take %.1f MiB, which is more than memory-limit; none can be "
                 "added until some are deleted\n",
                 (double)used / MIB);
    return STATUS_OK;
}

/*
 * Recovery does things in another order than the run did, and may need a little more memory on the
 * way. That must never lock out a database that ran within this limit, so it may then pass it.
 */
static enum status recover_rows(taurus_db *db, struct recovery *recovery, struct failure *failure)
{
    uint64_t limit = db->store.heap.budget.limit;
    bool lenient = db->options.memory_limit && db->manifest.memory_limit <= limit;
    if (lenient)
        store_set_limit(&db->store, max_u64(limit + limit / CLOSE_TO_LIMIT_SHARE,
                                            memory_for_data(buffer_bytes(db))));
    TRY(load_base(db, failure));
    TRY(db_replay(db, recovery, failure));
    return lenient ? return_to_limit(db, limit, failure) : STATUS_OK;
}

static enum status restart(taurus_db *db, struct failure *failure)
{
    struct recovery recovery = db_recovery(db);
    enum status status = recover_rows(db, &recovery, failure);
    free(recovery.files);
    TRY(status);
    bool read_only = db->options.mode == MODE_READ_ONLY;
    TRY(recovery_settle_ends(&recovery, read_only, failure));
    return read_only ? STATUS_OK : start_incarnation(db, recovery.salvaged, failure);
}

static enum status open_database(taurus_db *db, struct failure *failure)
{
    TRY(db_find_directory(db, failure));
    TRY(build(db, failure));
    if (variant.scheme->layout == LOGS_NONE)
        return STATUS_OK;
    if (!counter_get(&db->counters.created))
        return restart(db, failure);
    TRY(db_create_directory(db, failure));
    return start_incarnation(db, false, failure);
}

taurus_status taurus_open(taurus_db *db)
{
    struct failure failure, later;
    if (db_begin_opening(db, "taurus_open", &failure) != STATUS_OK)
        return db_report(db, failure.status, &failure);
    enum status status = open_database(db, &failure);
    db->state = status == STATUS_OK ? DB_OPEN : DB_SPENT;
    if (status != STATUS_OK) {
        log_set_fail(&db->logs, &failure);
        (void)log_set_stop(&db->logs, &later);
        volume_release(&db->volume);
    }
    return db_report(db, status, &failure);
}

static enum status close_logs(taurus_db *db, struct failure *failure)
{
    struct manifest *manifest = &db->manifest;
    enum status checkpointed = db_finish_checkpoints(db, failure);
    TRY(log_set_stop(&db->logs, failure));
    struct position ends[MAX_LOGS];
    for (uint32_t i = 0; i < db->logs.count; i++)
        ends[i] = log_durable_position(&db->logs.logs[i]);
    incarnation_close(&manifest->incarnations[manifest->incarnation_count - 1], ends,
                      db->logs.count);
    TRY(db_publish(db, failure));
    return checkpointed;
}

static enum status close_database(taurus_db *db, struct failure *failure)
{
    TRY(db_expect(db, DB_OPEN, "taurus_close", failure));
    TRY(db_expect_quiet(db, "taurus_close", failure));
    enum status status = db->writable ? close_logs(db, failure) : STATUS_OK;
    volume_release(&db->volume);
    db->state = DB_CLOSED;
    return status;
}

taurus_status taurus_close(taurus_db *db)
{
    struct failure failure;
    return db_report(db, close_database(db, &failure), &failure);
}
