#include "recovery/recovery.h"

#include "platform/memory.h"
#include "recovery/crew.h"
#include "recovery/file_source.h"
#include "recovery/replay.h"

#include <stdlib.h>

/* One call of recovery_run. */
struct recovery {
    const struct recovery_inputs *inputs;
    struct recovery_results *results;
    struct crew *crew;
    struct first_failure damage; /* that it has read on past */
};

/* One reading of one incarnation's files. */
struct pass {
    struct replay_inputs inputs;
    struct replay_results results;
    bool reports; /* its files and torn tails */
};

static enum status report_log(const struct recovery *recovery, const struct log_reader *reader,
                              struct failure *failure)
{
    struct recovery_results *results = recovery->results;
    struct log_file *files =
        realloc(results->files, (results->file_count + reader->segments_left + 1) * sizeof *files);
    if (!files)
        return fail_memory(failure, "a list of files");
    results->files = files;
    for (uint32_t i = 0; i <= reader->segments_left; i++)
        files[results->file_count++] = (struct log_file){
            reader->id, reader->extent->start.segment + i,
            i < reader->segments_left ? reader->valid_bytes[i] : reader->position.offset};

    uint32_t log = reader->id.stream;
    results->ends[log] = reader->position;
    results->tails[log] = (struct log_tail){reader->id, reader->torn_bytes, reader->least_size};
    uint64_t lsn = reader->position.lsn;
    results->record_bytes += lsn - min_u64(lsn, reader->extent->start_lsn);
    results->disk_bytes += reader->position.offset - reader->extent->start.offset;
    for (uint32_t i = 0; i < reader->segments_left; i++)
        results->disk_bytes += reader->valid_bytes[i];
    counter_set(&recovery->inputs->counts->bytes, results->record_bytes);
    counter_add(&recovery->inputs->counts->read_ns, reader->blocks.waited_ns);
    return STATUS_OK;
}

static void note_torn_tail(const struct recovery *recovery, const struct log_reader *reader)
{
    struct path path;
    uint64_t offset = volume_locate(reader->volume, reader->id, reader->position.segment,
                                    reader->position.offset, &path);
    add_note(recovery->inputs->notes,
             "%s has a torn tail of %llu bytes at offset %llu, which is left out\n", path.text,
             (unsigned long long)reader->torn_bytes, (unsigned long long)offset);
}

static bool met_damage(const struct pass *pass)
{
    return pass->results.damage.status != STATUS_OK;
}

static enum status replay_to_end(struct pass *pass, struct failure *failure)
{
    struct replay *replay;
    TRY(replay_start(&pass->inputs, &replay, failure));
    bool has_ended;
    enum status status = replay_advance(replay, &has_ended, failure);
    assert(has_ended || status != STATUS_OK);
    replay_stop(replay, &pass->results);
    return status;
}

static enum status read_files(const struct recovery *recovery, struct pass *pass,
                              struct failure *failure)
{
    const struct recovery_inputs *inputs = recovery->inputs;
    uint32_t logs = inputs->manifest->logs;
    struct file_source *sources = memory_lines(logs * sizeof *sources);
    if (!sources)
        return fail_memory(failure, "replay");
    uint32_t checkers = (uint32_t)min_u64(inputs->volume->stripes, recovery->crew->threads / 2);
    for (uint32_t log = 0; log < logs; log++) {
        file_source_init(&sources[log], inputs->volume, inputs->manifest, pass->inputs.incarnation,
                         log, checkers);
        pass->inputs.sources[log] = &sources[log].source;
    }
    enum status status = replay_to_end(pass, failure);
    for (uint32_t log = 0; log < logs; log++) {
        const struct log_reader *reader = &sources[log].reader;
        if (status == STATUS_OK && pass->reports) {
            status = report_log(recovery, reader, failure);
            if (reader->torn_bytes && !met_damage(pass))
                note_torn_tail(recovery, reader);
        }
        file_source_destroy(&sources[log]);
    }
    free(sources);
    return status;
}

uint32_t recovery_threads(const struct replay_order *order, enum replay_mode mode, uint32_t threads,
                          uint32_t logs)
{
    if (mode == REPLAY_SERIAL || order->waits == WAITS_FOR_ALL)
        return 1;
    return order->in_log_order && threads > logs ? logs : threads;
}

static struct pass new_pass(const struct recovery *recovery, const struct incarnation *incarnation)
{
    const struct recovery_inputs *inputs = recovery->inputs;
    return (struct pass){
        .inputs =
            {
                .order = inputs->order,
                .record_flags = inputs->scheme->record_flags,
                .shape = {inputs->manifest->logs, inputs->kernels},
                .incarnation = incarnation,
                .sink = inputs->sink,
                .counts = inputs->counts,
                .crew = recovery->crew,
                .tunes = inputs->mode == REPLAY_AUTO && recovery->crew->threads > 1,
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

static enum status survey_logs(const struct recovery *recovery,
                               const struct incarnation *incarnation, struct findings *found,
                               struct failure *failure)
{
    struct replay_sink sink = {.apply = apply_nothing};
    struct replay_counts counts = {0};
    struct pass pass = new_pass(recovery, incarnation);
    pass.inputs.tolerates_damage = true;
    pass.inputs.sink = &sink;
    pass.inputs.counts = &counts;
    TRY(read_files(recovery, &pass, failure));
    found->damaged = met_damage(&pass);
    for (uint32_t log = 0; log < pass.inputs.shape.lanes; log++)
        found->whole_ends[log] = max_u64(pass.results.limits[log],
                                         incarnation->closed ? incarnation->logs[log].end_lsn : 0);
    return STATUS_OK;
}

/* `later` incarnations come after the pass's. */
static void note_salvage(const struct recovery_inputs *inputs, const struct pass *pass,
                         uint32_t later)
{
    const struct failure *damage = &pass->results.damage, *refusal = &pass->results.refusal;
    unsigned long long given_up = counter_get(&inputs->counts->given_up);
    if (pass->results.refusals)
        add_note(inputs->notes, "%.*s\n", (int)refusal->cause_length, refusal->message);
    if (!met_damage(pass)) {
        add_note(inputs->notes,
                 "salvage gave up %llu transactions, of which %u did not replay and the rest may "
                 "depend on those, and the logs of %u later openings; some may have been "
                 "acknowledged\n",
                 given_up, pass->results.refusals, later);
        return;
    }
    add_note(inputs->notes, "%.*s\n", (int)damage->cause_length, damage->message);
    add_note(
        inputs->notes,
        "salvage gave up the rest of each damaged log, %llu readable transactions that may depend "
        "on it, and the logs of %u later openings; some may have been acknowledged\n",
        given_up + counter_get(&inputs->counts->skipped), later);
}

static enum status replay_incarnation(struct recovery *recovery, uint32_t index,
                                      struct failure *failure)
{
    const struct recovery_inputs *inputs = recovery->inputs;
    struct recovery_results *results = recovery->results;
    const struct incarnation *incarnation = &inputs->manifest->incarnations[index];
    uint32_t later = inputs->manifest->incarnation_count - 1 - index;
    struct findings found = {0};
    if (inputs->salvage)
        TRY(survey_logs(recovery, incarnation, &found, failure));

    struct pass pass = new_pass(recovery, incarnation);
    pass.inputs.tolerates_damage = inputs->read_on || found.damaged;
    pass.inputs.salvaging = found.damaged || inputs->salvages_commands;
    if (!found.damaged || incarnation->closed) /* mutant: whole-ends */
        pass.inputs.whole_ends = found.whole_ends;
    pass.reports = true;
    enum status status = read_files(recovery, &pass, failure);
    results->replayed += pass.results.replayed;
    TRY(status);

    results->salvaged = found.damaged || pass.results.refusals; /* mutant: salvaged */
    if (results->salvaged)
        note_salvage(inputs, &pass, later);
    if (found.damaged)
        return STATUS_OK;
    if (met_damage(&pass))
        first_failure_offer(&recovery->damage, &pass.results.damage);
    else
        results->found_ends = !later && !incarnation->closed;
    return STATUS_OK;
}

enum status recovery_run(const struct recovery_inputs *inputs, struct recovery_results *results,
                         struct failure *failure)
{
    const struct manifest *manifest = inputs->manifest;
    *results = (struct recovery_results){0};
    uint32_t threads =
        recovery_threads(inputs->order, inputs->mode, inputs->threads, manifest->logs);
    struct recovery recovery = {inputs, results, .crew = crew_new(manifest->logs, threads)};
    if (!recovery.crew)
        return fail_memory(failure, "replay");
    enum status status = STATUS_OK;
    for (uint32_t i = 0; i < manifest->incarnation_count; i++) {
        status = replay_incarnation(&recovery, i, failure);
        if (status != STATUS_OK || results->salvaged)
            break;
    }
    crew_free(recovery.crew);
    TRY(status);
    return first_failure_get(&recovery.damage, failure);
}
