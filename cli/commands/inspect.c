/*
 * rundb inspect, and rundb verify, which says less. Records are printed as they are read, since there
 * may be billions.
 */
#include "cli/commands/commands.h"
#include "cli/commands/configure.h"
#include "cli/output/facts.h"
#include "cli/output/schema.h"
#include "cli/output/text.h"

#include <inttypes.h>
#include <signal.h>

struct listing {
    struct report *report;
    json_t *files;
    bool striped; /* the files are stripes of one log */
    uint64_t records;
};

static void add_file(void *context, const taurus_file_info *file)
{
    struct listing *listing = context;
    json_t *entry = json_pack("{so sI sI sI}", "path", any_text(file->path), "log",
                              (json_int_t)file->log, "incarnation", (json_int_t)file->incarnation,
                              "valid_bytes", (json_int_t)file->valid_bytes);
    if (listing->striped)
        listing->report->incomplete |=
            json_object_set_new(entry, "stripe", json_integer(file->log)) != 0;
    listing->report->incomplete |= json_array_append_new(listing->files, entry) != 0;
}

static void print_lv(const taurus_record_info *record)
{
    putchar('[');
    for (uint32_t lane = 0; lane < record->lanes; lane++)
        printf("%s%" PRIu64, lane ? "," : "", record->lv[lane]);
    putchar(']');
}

static void print_record(void *context, const taurus_record_info *record)
{
    (void)context;
    char kind[TAURUS_MAX_NAME + 1];
    snprintf(kind, sizeof kind, "%s", record->procedure ? record->procedure : "data");
    text_make_printable(kind);
    printf("log %u  lsn %-10" PRIu64 " %s, %u bytes", record->log, record->lsn, kind,
           record->body_size);
    if (record->sequence)
        printf("  sequence %" PRIu64, record->sequence);
    if (record->lanes) {
        fputs("  lv ", stdout);
        print_lv(record);
    }
    puts(record->skipped ? "  skipped" : "");
}

static void print_json_record(void *context, const taurus_record_info *record)
{
    struct listing *listing = context;
    json_t *procedure = record->procedure ? any_text(record->procedure) : json_null();
    printf("%s\n{\"log\": %u, \"incarnation\": %u, \"lsn\": %" PRIu64 ", \"procedure\": ",
           listing->records++ ? "," : "{\"records\": [", record->log, record->incarnation,
           record->lsn);
    listing->report->incomplete |= !procedure;
    json_dumpf(procedure, stdout, JSON_ENCODE_ANY | JSON_ENSURE_ASCII);
    json_decref(procedure);
    printf(", \"bytes\": %u, \"sequence\": %" PRIu64 ", \"skipped\": %s, \"lv\": ",
           record->body_size, record->sequence, record->skipped ? "true" : "false");
    print_lv(record);
    putchar('}');
}

static void print_inspected(FILE *out, const struct report *report)
{
    const json_t *values = report->values;
    print_database(out, values);
    print_line(out, "format", "version %.0f", number_at(values, "format_version"));
    if (strcmp(text_at(values, "workload"), "unknown") == 0 && *text_at(values, "application"))
        print_line(out, "application", "%.300s", text_at(values, "application"));
    print_line(out, "base", "%s", text_at(values, "base"));
    schema_print(out, values);
    const json_t *files = json_object_get(values, "files");
    for (size_t i = 0; i < json_array_size(files); i++) {
        const json_t *file = json_array_get(files, i);
        const char *part = json_object_get(file, "stripe") ? "stripe" : "log";
        print_line(out, i == 0 ? "files" : "", "%s: %s %.0f, %s valid bytes", text_at(file, "path"),
                   part, number_at(file, part), as_count(number_at(file, "valid_bytes")).text);
    }
    if (json_object_get(values, "damage"))
        return;
    print_line(out, "records", "%s to replay, %s to skip",
               as_count(number_at(values, "replayed")).text,
               as_count(number_at(values, "skipped")).text);
    print_line(out, "parallelism", "%.2f (the longest chain of waits has %s records)",
               number_at(values, "parallelism"), as_count(number_at(values, "longest_chain")).text);
}

static void print_verified(FILE *out, const struct report *report)
{
    const json_t *values = report->values;
    size_t files = json_array_size(json_object_get(values, "files"));
    print_database(out, values);
    if (json_object_get(values, "damage"))
        print_line(out, "verified", "no: the database is damaged");
    else
        print_line(out, "verified", "the manifest%s and %zu log file%s: every checksum is right",
                   strcmp(text_at(values, "base"), "checkpoint") == 0 ? ", the checkpoint" : "",
                   files, plural((double)files));
}

static void report_logs(struct job *job)
{
    facts_of_database(job);
    fact_from_stat(job, "format_version");
    report_text(&job->report, "application", job->stored);
    report_text(&job->report, "base", job->base);
    fact_from_stat(job, "commands");
    fact_from_stat(job, "replayed");
    fact_from_stat(job, "skipped");
    fact_from_stat(job, "longest_chain");
    report_real(&job->report, "parallelism",
                ratio(stat_of(job, "replayed"), stat_of(job, "longest_chain")));
}

enum status command_inspect(struct job *job)
{
    bool records = argument_named(&job->arguments, "records") != NULL;
    bool json = argument_named(&job->arguments, "json") != NULL;
    TRY(job_make_db(job));
    TRY(job_set_given(job));
    TRY(report_open_copy(&job->report, job->failure));
    bool verifies = job->arguments.command == VERIFY;
    TRY(verifies ? schema_check(job) : schema_report(job));
    struct listing listing = {.report = &job->report,
                              .files = json_array(),
                              .striped = variant_scheme(&job->variant)->layout == LOGS_STRIPED};
    taurus_inspector inspector = {.file = add_file, .context = &listing};
    if (records) {
        inspector.record = json ? print_json_record : print_record;
        signal(SIGPIPE, SIG_DFL); /* `| head` has seen enough, and nothing needs closing */
    } else {
        progress_begin(&job->progress, STEP_OTHER, "reading the files");
    }
    enum status status = job_status(job, taurus_inspect(job->db, &inspector));
    progress_end(&job->progress);
    report_logs(job);
    report_set(&job->report, "files", listing.files);
    if (status != STATUS_OK && status != STATUS_DAMAGED)
        return status;

    if (status == STATUS_DAMAGED)
        report_text(&job->report, "damage", job->failure->message);
    if (records && json) {
        fputs(listing.records ? "\n], " : "{\"records\": [], ", stdout);
        job->report.object_begun = true;
    }
    job_print_notes(job);
    TRY(report_print(&job->report, verifies ? print_verified : print_inspected, job->failure));
    return status;
}
