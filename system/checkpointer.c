/* The thread that takes checkpoints when they are due. It sleeps for as long as no log flushes. */
#include "system/worker.h"

#define POLL_NS (20 * NS_PER_MS)

/* A checkpoint this long tells more about the machine than the model does. */
#define TELLING_NS (50 * NS_PER_MS)

/* The segments being written are never removed, so they are kept to a share of the bound. */
#define SEGMENTS_IN_BOUND 2
#define LEAST_SEGMENT MIB

/* Since the opening. */
static struct arrears totals(const taurus_db *db)
{
    struct arrears sum = {.elapsed_ns = clock_now_ns()};
    for (uint32_t i = 0; i < db->logs.count; i++) {
        sum.record_bytes += log_next_lsn(&db->logs.logs[i]);
        sum.disk_bytes += counter_get(&db->logs.logs[i].disk_bytes);
    }
    uint32_t workers = atomic_load_explicit(&db->roster.count, memory_order_acquire);
    for (uint32_t i = 0; i < workers; i++)
        sum.work_ns += counter_get(&db->workers[i]->meter.work_ns);
    return sum;
}

/* The checkpointer's mutex is held, here and down to checkpoint_if_due. */
static struct arrears find_arrears(const taurus_db *db)
{
    const struct checkpointer *self = &db->checkpointer;
    struct arrears now = totals(db);
    return (struct arrears){
        .record_bytes =
            now.record_bytes - self->covered.record_bytes + self->inherited.record_bytes,
        .disk_bytes = now.disk_bytes - self->covered.disk_bytes + self->inherited.disk_bytes,
        .work_ns = now.work_ns - self->covered.work_ns,
        .elapsed_ns = now.elapsed_ns - self->covered.elapsed_ns,
        .replayed_ns = self->inherited.replayed_ns,
    };
}

static struct prospect find_prospect(const taurus_db *db)
{
    struct prospect prospect = {.parts = db_checkpoint_parts(db),
                                .load_factor = db->checkpointer.load_factor,
                                .write_factor = db->checkpointer.write_factor};
    for (uint32_t i = 0; i < db->store.table_count; i++) {
        const struct table *table = db->store.tables[i];
        uint64_t rows = counter_get(&table->rows.slab_count) * table->rows.slab_objects;
        prospect.rows += rows;
        prospect.bytes += rows * (1 + table->shape.key_size + table->shape.row_size);
    }
    return prospect;
}

/* How much longer than the model something took with all the rows; 0 if it was too brief to tell. */
static double slowness(const taurus_db *db, uint64_t took_ns)
{
    struct prospect prospect = find_prospect(db);
    uint64_t modelled_ns = modelled_load_ns(prospect.rows, prospect.bytes, prospect.parts);
    return min_u64(took_ns, 4 * modelled_ns) < TELLING_NS ? 0
                                                          : (double)took_ns / (double)modelled_ns;
}

void db_note_cut(taurus_db *db)
{
    db->checkpointer.at_cut = totals(db);
}

void db_note_checkpoint(taurus_db *db)
{
    struct checkpointer *self = &db->checkpointer;
    self->covered = self->at_cut;
    self->inherited = (struct arrears){0};
    self->write_factor = slowness(db, clock_now_ns() - self->at_cut.elapsed_ns);
    counter_add(&db->counters.checkpoints, 1);
}

static void limit_segments(taurus_db *db, struct prospect prospect)
{
    uint64_t bound = checkpoint_disk_bound(&db->options, prospect);
    uint64_t share = max_u64(bound / SEGMENTS_IN_BOUND / db->logs.count, LEAST_SEGMENT);
    if (bound)
        atomic_store_explicit(&db->logs.largest_segment, min_u64(share, db->options.segment_bytes),
                              memory_order_relaxed);
}

/* Returns when to look again even if no log flushes. */
static uint64_t checkpoint_if_due(taurus_db *db, struct replay_model model)
{
    struct checkpointer *self = &db->checkpointer;
    struct prospect prospect = find_prospect(db);
    limit_segments(db, prospect);
    struct failure failure; /* if it is final, the workers report it */
    if (checkpoint_is_due(&db->options, find_arrears(db), prospect, model) &&
        db_checkpoint(db, &failure) != STATUS_OK)
        return NO_DEADLINE;
    return db->options.checkpoint_ns && find_arrears(db).record_bytes
               ? self->covered.elapsed_ns + db->options.checkpoint_ns
               : NO_DEADLINE;
}

static uint64_t count_flushes(const struct log_set *logs)
{
    uint64_t flushes = 0;
    for (uint32_t i = 0; i < logs->count; i++)
        flushes += counter_get(&logs->logs[i].flushes);
    return flushes;
}

static bool must_stop(const taurus_db *db)
{
    return atomic_load_explicit(&db->checkpointer.stopping, memory_order_seq_cst) ||
           log_set_failed(&db->logs);
}

/* Sleeps until a log flushes, unless one has since there were `seen` flushes. */
static void await_flush(taurus_db *db, uint64_t seen, uint64_t deadline_ns)
{
    struct log_set *logs = &db->logs;
    uint32_t prepared = event_prepare(&logs->watcher);
    atomic_store_explicit(&logs->watched, true, memory_order_relaxed);
    atomic_thread_fence(memory_order_seq_cst); /* pairs with the fence after each flush */
    if (count_flushes(logs) == seen && !must_stop(db))
        event_wait(&logs->watcher, prepared, deadline_ns);
    atomic_store_explicit(&logs->watched, false, memory_order_relaxed);
}

static void *run_checkpointer(void *argument)
{
    taurus_db *db = argument;
    uint64_t poll_ns =
        db->options.checkpoint_ns ? min_u64(db->options.checkpoint_ns, POLL_NS) : POLL_NS;
    struct replay_model model = {variant.logs_commands, db_replay_threads(db), cpus_usable()};
    for (;;) {
        uint64_t flushes = count_flushes(&db->logs);
        uint32_t prepared = event_prepare(&db->logs.watcher);
        if (!must_stop(db))
            event_wait(&db->logs.watcher, prepared, clock_now_ns() + poll_ns);
        if (must_stop(db))
            return NULL;
        pthread_mutex_lock(&db->checkpointer.mutex);
        uint64_t deadline_ns = checkpoint_if_due(db, model);
        pthread_mutex_unlock(&db->checkpointer.mutex);
        await_flush(db, flushes, deadline_ns);
    }
}

static bool has_room_for(const struct volume *volume, uint64_t bytes)
{
    for (uint32_t i = 0; i < volume->dir_count; i++) {
        struct disk_facts facts;
        if (volume->fs->describe(volume->dirs[i], &facts) == 0 && facts.free_bytes < bytes)
            return false;
    }
    return true;
}

/*
 * The logs that the opening replayed count towards the next checkpoint. But not if there is no room
 * for one: a database that a full disk has stopped must not stop again as soon as it is opened.
 */
static void inherit_arrears(taurus_db *db)
{
    struct checkpointer *self = &db->checkpointer;
    if (db->manifest.base == BASE_CHECKPOINT)
        self->load_factor = slowness(db, counter_get(&db->counters.load_ns));
    if (counter_get(&db->counters.checkpoints))
        return;
    self->inherited.record_bytes = counter_get(&db->counters.replay.bytes);
    if (self->inherited.record_bytes && has_room_for(&db->volume, find_prospect(db).bytes)) {
        self->inherited.disk_bytes = counter_get(&db->counters.replay.disk_bytes);
        self->inherited.replayed_ns = counter_get(&db->counters.replay_ns);
    }
}

enum status db_start_checkpointer(taurus_db *db, struct failure *failure)
{
    const struct options *options = &db->options;
    db->checkpointer.covered = totals(db);
    inherit_arrears(db);
    limit_segments(db, find_prospect(db));
    if (!options->checkpoint_bytes && !options->checkpoint_ns && !options_replay_bound_ns(options))
        return STATUS_OK;
    TRY(thread_start(&db->checkpointer.thread, "taurus-ckpt", run_checkpointer, db, failure));
    db->checkpointer.running = true;
    return STATUS_OK;
}

enum status db_finish_checkpoints(taurus_db *db, struct failure *failure)
{
    struct checkpointer *self = &db->checkpointer;
    atomic_store_explicit(&self->stopping, true, memory_order_seq_cst);
    event_signal(&db->logs.watcher);
    if (self->running)
        pthread_join(self->thread, NULL);
    self->running = false;
    pthread_mutex_lock(&self->mutex);
    bool due = find_arrears(db).record_bytes || db->manifest.base == BASE_LOADER;
    enum status status =
        db->options.checkpoint_on_close && due ? db_checkpoint(db, failure) : STATUS_OK;
    pthread_mutex_unlock(&self->mutex);
    return status;
}
