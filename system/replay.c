/* What the engine does with the records that recovery schedules. */
#include "platform/memory.h"
#include "system/db.h"
#include "system/redo.h"

#include <stdlib.h>

struct replay_thread {
    alignas(CACHE_LINE) struct session *session;
    uint64_t highest_sequence;
    taurus_hints hints;
};

struct replay {
    taurus_db *db;
    uint32_t count;
    struct replay_thread *threads;
};

static struct session *session_of(void *context, uint32_t thread)
{
    return ((struct replay *)context)->threads[thread].session;
}

static void enter(void *context, uint32_t thread, uint64_t horizon)
{
    struct session *session = session_of(context, thread);
    session_enter(session);
    if (horizon)
        version_log_collect(session_versions(session), horizon);
    session_breathe(session);
}

/* This thread may get no more records, so it must not sit on many versions. */
static void leave(void *context, uint32_t thread)
{
    struct session *session = session_of(context, thread);
    if (version_log_is_long(session_versions(session)))
        version_log_strand(session_versions(session));
    session_leave(session);
}

static uint64_t turnover(void *context, uint32_t thread)
{
    return session_of(context, thread)->thread->turnover;
}

/* NULL if the procedure is not defined. */
static const struct procedure *procedure_of(const taurus_db *db, const struct command_body *command)
{
    return command->procedure < MAX_PROCEDURES ? db->catalog.by_id[command->procedure] : NULL;
}

static void hint(void *context, uint32_t thread, const struct record *record)
{
    struct replay *replay = context;
    taurus_hints *hints = &replay->threads[thread].hints;
    if (record && variant.logs_commands) {
        struct command_body command;
        bool valid = command_take(record, &command);
        prefetch_request(hints, valid ? procedure_of(replay->db, &command) : NULL, command.args,
                         command.args_size);
        return;
    }
    if (record)
        redo_hint(hints, &replay->db->store, record);
    prefetch_step(hints);
}

static enum status fail_record(const taurus_db *db, const struct replay_view *view,
                               const struct record *record, struct failure *failure)
{
    return FAIL(failure, STATUS_DAMAGED,
                "the record at LSN %llu in %s/log-%02u-%04u-* does not fit the database" ADVICE
                "restore "
                "the database from a copy",
                (unsigned long long)record->lsn, volume_dir(&db->volume, view->log)->path,
                view->log, view->incarnation->number);
}

static enum status apply_command(taurus_db *db, struct session *session,
                                 const struct replay_view *view, const struct record *record,
                                 struct failure *failure)
{
    struct command_body command;
    if (UNLIKELY(!command_take(record, &command)))
        return fail_record(db, view, record, failure);
    const struct procedure *procedure = procedure_of(db, &command);
    uint32_t id = command.procedure;
    if (UNLIKELY(!procedure)) {
        if (id >= db->manifest.procedure_count)
            return fail_record(db, view, record, failure);
        return FAIL(failure, STATUS_INVALID,
                    "the log needs version %llu of procedure '%s', which is not defined" ADVICE
                    "keep it "
                    "defined until there has been a checkpoint",
                    (unsigned long long)db->manifest.procedures[id].number,
                    db->manifest.procedures[id].name);
    }
    enum status status =
        session_replay(session, procedure, command.args, command.args_size, record);
    if (LIKELY(status == STATUS_OK))
        return STATUS_OK;
    if (status == STATUS_NO_MEMORY) {
        *failure = session->failure;
        return status;
    }
    return FAIL(failure, STATUS_DAMAGED,
                "procedure '%s' does not replay at LSN %llu in %s/log-%02u-%04u-*: %s; it is not "
                "deterministic, or was changed without a new version",
                procedure->name, (unsigned long long)record->lsn,
                volume_dir(&db->volume, view->log)->path, view->log, view->incarnation->number,
                session->failure.message);
}

static enum status apply(void *context, uint32_t thread, const struct replay_view *view,
                         const struct record *record, struct failure *failure)
{
    struct replay *replay = context;
    struct replay_thread *self = &replay->threads[thread];
    if (UNLIKELY((record_type(record) == RECORD_COMMAND) != variant.logs_commands))
        return fail_record(replay->db, view, record, failure);
    self->highest_sequence = max_u64(self->highest_sequence, record->sequence);
    session_breathe(self->session);
    if (variant.logs_commands)
        return apply_command(replay->db, self->session, view, record, failure);
    enum status status =
        redo_apply(self->session->thread, record, variant.scheme->replay.apply_rule,
                   session_versions(self->session));
    if (status == STATUS_NO_MEMORY)
        return store_fail_memory(&replay->db->store, "the rows being recovered", failure);
    return status == STATUS_OK ? status : fail_record(replay->db, view, record, failure);
}

static enum status finish(void *context, struct failure *failure)
{
    struct replay *replay = context;
    for (uint32_t i = 0; i < replay->count; i++) {
        enter(context, i, UINT64_MAX);
        leave(context, i);
        atomic_raise(&replay->db->roster.clock, replay->threads[i].highest_sequence);
    }
    if (!variant.scheme->replay.apply_rule)
        return STATUS_OK;
    return redo_forget_sequences(&replay->db->store, replay->count, failure);
}

struct recovery db_recovery(taurus_db *db)
{
    return (struct recovery){
        .scheme = variant.scheme,
        .volume = &db->volume,
        .manifest = &db->manifest,
        .kernels = db->options.kernels,
        .counts = &db->counters.replay,
        .threads = db->threads,
        .mode = (enum replay_mode)db->options.replay,
        .salvage = db->options.salvage,
        .notes = db->notes,
    };
}

uint32_t db_replay_threads(const taurus_db *db)
{
    return recovery_threads(&variant.scheme->replay, (enum replay_mode)db->options.replay,
                            db->threads, db->manifest.logs);
}

static enum status run(struct replay *replay, struct recovery *recovery, struct failure *failure)
{
    taurus_db *db = replay->db;
    for (; replay->count < recovery->threads; replay->count++) {
        struct replay_thread *thread = &replay->threads[replay->count];
        thread->hints.catalog = &db->catalog;
        thread->session = session_new(db, REPLAY_SEAT);
        if (!thread->session)
            return fail_memory(failure, "replay");
    }
    struct replay_sink sink = {replay, enter, leave, turnover, hint, apply, NULL, finish};
    recovery->sink = &sink;
    uint64_t start_ns = clock_now_ns();
    enum status status = recovery_run(recovery, failure);
    recovery->sink = NULL;
    counter_set(&db->counters.replay_ns, clock_now_ns() - start_ns);
    counter_set(&db->counters.recovered_writes,
                db->manifest.base_writes + counter_get(&db->counters.replay.replayed));
    return status;
}

enum status db_replay(taurus_db *db, struct recovery *recovery, struct failure *failure)
{
    struct replay replay = {db, 0, memory_lines(recovery->threads * sizeof *replay.threads)};
    if (!replay.threads)
        return fail_memory(failure, "replay");
    enum status status = run(&replay, recovery, failure);
    for (uint32_t i = 0; i < replay.count; i++)
        session_free(replay.threads[i].session);
    free(replay.threads);
    return status;
}
