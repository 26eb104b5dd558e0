#include "recovery/recovery.h"

#include "platform/memory.h"
#include "recovery/crew.h"
#include "recovery/scheduler.h"

#include <stdlib.h>

#define QUEUE_BUDGET (32 * MIB) /* for all logs together */
#define LARGEST_QUEUE (8 * MIB)

/* How many portions of a log may have been claimed past its RLV. */
#define LEAST_TICKETS 16
#define TICKETS_PER_THREAD 6

/* One reading of one incarnation. */
struct pass {
    struct recovery *recovery;
    struct incarnation *incarnation;
    struct schedule schedule;
    struct first_failure failure, damage;
    bool tolerant; /* damage ends a log, and does not stop the pass */
    bool reports;  /* its files and torn tails */

    /* Results. */
    uint64_t limits[MAX_LOGS];
    uint32_t refusals;      /* records that the sink gave up, which is one in a log at most */
    struct failure refusal; /* of the first such log */
};

static void read_stream(void *stream)
{
    stream_read(stream);
}

static enum status start_pool(struct pass *pass, uint32_t log, struct failure *failure)
{
    const struct schedule *schedule = &pass->schedule;
    const struct log_extent *extent = &pass->incarnation->logs[log];
    struct pool *pool = &schedule->pools[log];
    struct log_progress *progress = &schedule->progress[log];
    uint32_t logs = schedule->shape.lanes;
    atomic_init(&progress->finished, extent->start_lsn);
    atomic_init(&progress->limit, NOT_YET_KNOWN);
    atomic_init(&progress->marker, extent->start.marker);

    pool->stream.order = schedule->order;
    pool->stream.shape = schedule->shape;
    pool->stream.context.record_flags = pass->recovery->scheme->record_flags;
    pool->stream.progress = progress;
    pool->stream.threads =
        (uint32_t)min_u64(pass->recovery->volume->stripes, schedule->crew->threads / 2);
    pool->stream.failure = &pass->failure;
    pool->stream.damage = pass->tolerant ? &pass->damage : NULL;
    pool->stream.budget = min_u64(QUEUE_BUDGET / logs, LARGEST_QUEUE);
    log_reader_init(&pool->stream.reader, pass->recovery->volume, pass->recovery->manifest,
                    pass->incarnation, log);
    if (!pool_init(pool, LEAST_TICKETS + TICKETS_PER_THREAD * schedule->crew->threads / logs))
        return fail_memory(failure, "replay");
    return crew_start(&schedule->crew->readers[log], "taurus-read", read_stream, &pool->stream,
                      failure);
}

/* A log that ends below what another proves to have been durable has lost something. */
static void cross_check_ends(struct pass *pass)
{
    const struct schedule *schedule = &pass->schedule;
    const struct replay_order *order = schedule->order;
    for (uint32_t log = 0; log < schedule->shape.lanes; log++) {
        const struct log_reader *reader = &schedule->pools[log].stream.reader;
        for (uint32_t other = 0; other < schedule->shape.lanes; other++) {
            if (order->proven_durable(&schedule->pools[other].stream.context, log) <=
                reader->position.lsn)
                continue;
            struct failure failure;
            log_reader_damage(reader, reader->position, "is damaged or cut short", order->proof,
                              &failure);
            first_failure_offer(&pass->damage, &failure);
        }
    }
}

static enum status report_log(struct pass *pass, uint32_t log, struct failure *failure)
{
    struct recovery *recovery = pass->recovery;
    const struct log_reader *reader = &pass->schedule.pools[log].stream.reader;
    struct log_file *files = realloc(
        recovery->files, (recovery->file_count + reader->segments_left + 1) * sizeof *files);
    if (!files)
        return fail_memory(failure, "a list of files");
    recovery->files = files;
    for (uint32_t i = 0; i <= reader->segments_left; i++)
        files[recovery->file_count++] = (struct log_file){
            reader->id, reader->extent->start.segment + i,
            i < reader->segments_left ? reader->valid_bytes[i] : reader->position.offset};

    recovery->ends[log] = reader->position;
    recovery->tails[log] = (struct log_tail){reader->id, reader->torn_bytes, reader->least_size};
    uint64_t lsn = reader->position.lsn;
    recovery->record_bytes += lsn - min_u64(lsn, reader->extent->start_lsn);
    counter_set(&recovery->counts->bytes, recovery->record_bytes);
    counter_add(&recovery->counts->read_ns, reader->blocks.waited_ns);
    counter_add(&recovery->counts->reader_cpu_ns, pass->schedule.pools[log].stream.cpu_ns);
    recovery->disk_bytes += reader->position.offset - reader->extent->start.offset;
    for (uint32_t i = 0; i < reader->segments_left; i++)
        recovery->disk_bytes += reader->valid_bytes[i];
    if (reader->torn_bytes && !first_failure_is_set(&pass->damage)) {
        struct path path;
        uint64_t offset = volume_locate(recovery->volume, reader->id, reader->position.segment,
                                        reader->position.offset, &path);
        add_note(recovery->notes,
                 "%s has a torn tail of %llu bytes at offset %llu, which is left out\n", path.text,
                 (unsigned long long)reader->torn_bytes, (unsigned long long)offset);
    }
    return STATUS_OK;
}

static void keep_results(struct pass *pass, uint32_t log)
{
    const struct pool *pool = &pass->schedule.pools[log];
    pass->limits[log] = atomic_load_explicit(&pool->stream.progress->limit, memory_order_relaxed);
    if (pool->refusal.status != STATUS_OK && !pass->refusals++)
        pass->refusal = pool->refusal;
}

/* Damage that a tolerant pass meets is left in pass->damage. */
static enum status run_pass(struct pass *pass, struct failure *failure)
{
    struct schedule *schedule = &pass->schedule;
    uint32_t logs = schedule->shape.lanes, started = 0;
    schedule->pools = memory_lines(logs * sizeof *schedule->pools);
    schedule->progress = memory_lines(logs * sizeof *schedule->progress);
    enum status status =
        schedule->pools && schedule->progress ? STATUS_OK : fail_memory(failure, "replay");
    for (; status == STATUS_OK && started < logs; started++)
        status = start_pool(pass, started, failure);
    if (status == STATUS_OK)
        schedule_run(schedule);
    else
        first_failure_offer(&pass->failure, failure);
    for (uint32_t log = 0; log < started; log++) {
        stream_wake(&schedule->pools[log].stream);
        helper_wait(&schedule->crew->readers[log].helper);
    }

    if (status == STATUS_OK)
        status = first_failure_get(&pass->failure, failure);
    if (status == STATUS_OK && schedule->order->proven_durable)
        cross_check_ends(pass);
    for (uint32_t log = 0; pass->reports && status == STATUS_OK && log < logs; log++)
        status = report_log(pass, log, failure);
    for (uint32_t log = 0; log < started; log++) {
        keep_results(pass, log);
        pool_destroy(&schedule->pools[log]);
    }
    free(schedule->pools);
    free(schedule->progress);
    return status;
}

uint32_t recovery_threads(const struct replay_order *order, enum replay_mode mode, uint32_t threads,
                          uint32_t logs)
{
    if (mode == REPLAY_SERIAL || order->waits == WAITS_FOR_ALL)
        return 1;
    return order->in_log_order && threads > logs ? logs : threads;
}

static void init_pass(struct pass *pass, struct recovery *recovery, struct incarnation *incarnation)
{
    uint32_t logs = recovery->manifest->logs;
    *pass = (struct pass){
        .recovery = recovery,
        .incarnation = incarnation,
        .schedule =
            {
                .order = recovery->order,
                .incarnation = incarnation,
                .shape = {logs, recovery->kernels},
                .sink = recovery->sink,
                .counts = recovery->counts,
                .failure = &pass->failure,
                .crew = recovery->crew,
                .tunes = recovery->mode == REPLAY_AUTO && recovery->crew->threads > 1,
            },
    };
}

static enum status apply_nothing(void *context, uint32_t thread, const struct replay_view *view,
                                 const struct record *record, struct failure *failure)
{
    (void)context, (void)thread, (void)view, (void)record, (void)failure;
    return STATUS_OK;
}

/* What salvage learns by reading the logs once beforehand. It must not cut for a mere torn tail. */
struct findings {
    bool damaged;
    uint64_t whole_ends[MAX_LOGS]; /* unless they are damaged, and no restart has recorded them */
};

static enum status survey_logs(struct recovery *recovery, struct incarnation *incarnation,
                               struct findings *found, struct failure *failure)
{
    struct replay_sink sink = {.apply = apply_nothing};
    struct replay_counts counts = {0};
    struct pass pass;
    init_pass(&pass, recovery, incarnation);
    pass.tolerant = true;
    pass.schedule.sink = &sink;
    pass.schedule.counts = &counts;
    TRY(run_pass(&pass, failure));
    found->damaged = first_failure_is_set(&pass.damage);
    for (uint32_t log = 0; log < recovery->manifest->logs; log++)
        found->whole_ends[log] =
            max_u64(pass.limits[log], incarnation->closed ? incarnation->logs[log].end_lsn : 0);
    return STATUS_OK;
}

static void note_salvage(struct recovery *recovery, const struct pass *pass)
{
    const struct manifest *manifest = recovery->manifest;
    const struct failure *damage = &pass->damage.failure, *refusal = &pass->refusal;
    unsigned long long given_up = counter_get(&recovery->counts->given_up);
    uint32_t later =
        (uint32_t)(&manifest->incarnations[manifest->incarnation_count - 1] - pass->incarnation);
    if (pass->refusals)
        add_note(recovery->notes, "%.*s\n", (int)refusal->cause_length, refusal->message);
    if (!first_failure_is_set(&pass->damage)) {
        add_note(recovery->notes,
                 "salvage gave up %llu transactions, of which %u did not replay and the rest may "
                 "depend on those, and the logs of %u later openings; some may have been "
                 "acknowledged\n",
                 given_up, pass->refusals, later);
        return;
    }
    add_note(recovery->notes, "%.*s\n", (int)damage->cause_length, damage->message);
    add_note(
        recovery->notes,
        "salvage gave up the rest of each damaged log, %llu readable transactions that may depend "
        "on it, and the logs of %u later openings; some may have been acknowledged\n",
        given_up + counter_get(&recovery->counts->skipped), later);
}

static enum status replay_incarnation(struct recovery *recovery, struct incarnation *incarnation,
                                      struct first_failure *damage, struct failure *failure)
{
    struct findings found = {0};
    if (recovery->salvage)
        TRY(survey_logs(recovery, incarnation, &found, failure));
    struct pass pass;
    init_pass(&pass, recovery, incarnation);
    pass.tolerant = recovery->read_on || found.damaged;
    pass.schedule.salvaging = found.damaged || recovery->salvages_commands;
    pass.schedule.whole_ends = !found.damaged || incarnation->closed ? found.whole_ends : NULL;
    pass.reports = true;
    enum status status = run_pass(&pass, failure);
    recovery->replayed += atomic_load_explicit(&pass.schedule.replayed, memory_order_relaxed);
    TRY(status);
    if (recovery->sink->finish)
        TRY(recovery->sink->finish(recovery->sink->context, failure));

    recovery->salvaged = found.damaged || pass.refusals;
    if (recovery->salvaged)
        note_salvage(recovery, &pass);
    if (found.damaged)
        return STATUS_OK;
    if (first_failure_is_set(&pass.damage)) {
        first_failure_offer(damage, &pass.damage.failure);
    } else if (!incarnation->closed) {
        recovery->found_ends = true;
        incarnation_close(incarnation, recovery->ends, recovery->manifest->logs);
    }
    return STATUS_OK;
}

enum status recovery_run(struct recovery *recovery, struct failure *failure)
{
    struct manifest *manifest = recovery->manifest;
    recovery->crew = crew_new(manifest->logs, recovery_threads(recovery->order, recovery->mode,
                                                               recovery->threads, manifest->logs));
    if (!recovery->crew)
        return fail_memory(failure, "replay");
    struct first_failure damage = {0};
    enum status status = STATUS_OK;
    for (uint32_t i = 0;
         status == STATUS_OK && i < manifest->incarnation_count && !recovery->salvaged &&
         (recovery->read_on || !first_failure_is_set(&damage));
         i++)
        status = replay_incarnation(recovery, &manifest->incarnations[i], &damage, failure);
    crew_free(recovery->crew);
    recovery->crew = NULL;
    return status == STATUS_OK ? first_failure_get(&damage, failure) : status;
}
