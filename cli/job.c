#include "cli/job.h"

#include "benchmarks/settings.h"
#include "benchmarks/ycsb/properties.h"
#include "cli/dbx1000.h"
#include "cli/facts.h"
#include "cli/text.h"
#include "platform/memory.h"
#include "platform/number.h"

#include <inttypes.h>
#include <stdlib.h>

#define DEFAULT_DIR "./logs"

/* A row's header and its share of an index, roughly and at the least. */
#define ROW_OVERHEAD 40

enum status job_init(struct job *job, int argc, char **argv, struct failure *failure)
{
    *job = (struct job){.failure = failure};
    TRY(arguments_parse(&job->arguments, argc, argv, failure));
    TRY(report_init(&job->report, &job->arguments, failure));
    return progress_init(&job->progress, &job->arguments, failure);
}

void job_destroy(struct job *job)
{
    taurus_free(job->db);
    if (job->workload)
        job->workload->destroy(job->workload);
    free(job->stored);
    report_destroy(&job->report);
    free(job->arguments.items);
}

/* DBx1000's scripts log with many set-ups before they recover any, so each has its own folder. */
static enum status name_default_dir(struct job *job)
{
    const struct arguments *arguments = &job->arguments;
    job->dir = DEFAULT_DIR;
    if (!dbx1000_is_script(arguments))
        return STATUS_OK;
    uint64_t logs = 0;
    TRY(argument_count(arguments, "logs", 1, TAURUS_MAX_LOGS, &logs, job->failure));
    char count[32] = "";
    if (logs > 0)
        snprintf(count, sizeof count, "-%" PRIu64, logs);
    snprintf(job->default_dir, sizeof job->default_dir, DEFAULT_DIR "/%s%s-%.16s%s",
             job->variant.name, arguments->without_delta ? "-nodelta" : "",
             argument_text(arguments, "workload", "ycsb"), count);
    job->dir = job->default_dir;
    return STATUS_OK;
}

static enum status probe(struct job *job)
{
    TRY(job_make_db(job));
    TRY(job_status(job, taurus_probe(job->db)));
    const char *application = taurus_get(job->db, "application");
    job->stored = strdup(application ? application : "");
    if (!job->stored)
        return fail_memory(job->failure, "the database's description");
    job->variant = variant_of(taurus_get(job->db, "cc"), taurus_get(job->db, "log"),
                              taurus_get(job->db, "log_type"));
    taurus_free(job->db);
    job->db = NULL;
    return variant_confirm(&job->arguments, &job->variant, job->dir, job->failure);
}

enum status job_locate(struct job *job)
{
    const struct arguments *arguments = &job->arguments;
    bool recovers = arguments->command != RUN || argument_named(arguments, "resume");
    if (argument_named(arguments, "resume") && argument_named(arguments, "fresh"))
        return FAIL(job->failure, STATUS_INVALID, "give --fresh or --resume, not both");
    if (!recovers || dbx1000_is_script(arguments))
        TRY(variant_choose(arguments, &job->variant, job->failure));
    for (size_t i = 0; i < arguments->count && !job->dir; i++)
        if (strcmp(arguments->items[i].name, "dir") == 0)
            job->dir = arguments->items[i].value;
    if (!job->dir)
        TRY(name_default_dir(job));
    return recovers ? probe(job) : STATUS_OK;
}

void job_ignore(struct job *job, const struct argument *argument, const char *where)
{
    size_t used = strlen(job->idle_flags);
    if (argument->typed)
        snprintf(job->idle_flags + used, sizeof job->idle_flags - used, " %s", argument->typed);
    else
        report_note(&job->report, "%s has no meaning %s, and is ignored", argument->origin, where);
}

static void note_warning(void *context, const char *message)
{
    report_note(context, "%s", message);
}

/* As in YCSB, -p overrides every file, wherever it stands. */
static enum status read_properties(struct job *job, struct properties *properties)
{
    const struct argument *items = job->arguments.items;
    for (size_t i = 0; i < job->arguments.count; i++)
        if (strcmp(items[i].name, "P") == 0)
            TRY(properties_read_file(properties, items[i].value, job->failure));
    for (size_t i = 0; i < job->arguments.count; i++)
        if (strcmp(items[i].name, "p") == 0)
            TRY(properties_add(properties, items[i].value, job->failure));
    return STATUS_OK;
}

static enum status make_workload_from(struct job *job, const struct properties *properties,
                                      struct setting *items)
{
    const struct arguments *arguments = &job->arguments;
    const char *name = argument_text(arguments, "workload", job->stored ? NULL : "ycsb");
    char stored_name[TAURUS_MAX_NAME + 1] = "";
    if (job->stored)
        stored_value(job->stored, "workload", stored_name, sizeof stored_name);

    size_t count = 0;
    for (; count < properties->count; count++)
        items[count] = properties->items[count];
    for (size_t i = 0; i < arguments->count; i++) {
        const struct argument *argument = &arguments->items[i];
        if (dbx1000_is_idle(arguments, argument, name ? name : stored_name))
            job_ignore(job, argument, "here");
        else if (argument->option ? argument->option->owner == FOR_WORKLOAD
                                  : strcmp(argument->name, PAYMENT_SHARE) == 0)
            items[count++] = (struct setting){argument->name, argument->value, argument->origin, 0};
    }
    struct settings settings = {items, count, job->stored, note_warning, &job->report};
    return workload_new(name, &settings, &job->workload, job->failure);
}

enum status job_make_workload(struct job *job)
{
    struct properties properties = {0};
    enum status status = read_properties(job, &properties);
    if (status == STATUS_OK) {
        struct setting *items = calloc(properties.count + job->arguments.count + 1, sizeof *items);
        status = items ? make_workload_from(job, &properties, items)
                       : fail_memory(job->failure, "the workload's settings");
        free(items);
    }
    properties_free(&properties);
    return status;
}

enum status job_make_db(struct job *job)
{
    job->db = job->progress.db = taurus_new();
    if (!job->db)
        return fail_memory(job->failure, "the database");
    if (!argument_named(&job->arguments, "dir"))
        return job_set(job, "dir", job->dir, NULL);
    for (size_t i = 0; i < job->arguments.count; i++) {
        const struct argument *argument = &job->arguments.items[i];
        if (strcmp(argument->name, "dir") == 0)
            TRY(job_set(job, "dir", argument->value, argument));
    }
    return STATUS_OK;
}

enum status job_set(struct job *job, const char *name, const char *value,
                    const struct argument *given)
{
    taurus_status status = taurus_set(job->db, name, value);
    if (status == TAURUS_NOT_FOUND) {
        char where[128];
        snprintf(where, sizeof where, "for %s", variant_built().name);
        if (given)
            job_ignore(job, given, where);
        return STATUS_OK;
    }
    if (status != TAURUS_INVALID || !given)
        return job_status(job, status);
    /* The engine's message starts with its name for the option. The user knows another. */
    const char *message = taurus_error(job->db);
    size_t length = strlen(name);
    if (strncmp(message, name, length) == 0 && message[length] == ' ')
        return FAIL(job->failure, STATUS_INVALID, "%s%s", given->origin, message + length);
    return FAIL(job->failure, STATUS_INVALID, "%s: %s", given->origin, message);
}

enum status job_set_count(struct job *job, const char *name, uint64_t count)
{
    char text[24];
    snprintf(text, sizeof text, "%" PRIu64, count);
    return job_set(job, name, text, NULL);
}

/* Some options do nothing alone. Without logging, the engine has already declined them. */
static const char *missing_partner(const struct job *job, const struct argument *given)
{
    if (strcmp(job->variant.type, "none") == 0)
        return NULL;
    if (strcmp(given->name, "disks") == 0 && !argument_named(&job->arguments, "device"))
        return "without --device";
    if ((strcmp(given->name, "replay") == 0 || strcmp(given->name, "salvage") == 0) && !job->stored)
        return "without --resume";
    return NULL;
}

enum status job_set_given(struct job *job)
{
    const struct arguments *arguments = &job->arguments;
    for (size_t i = 0; i < arguments->count; i++) {
        const struct argument *given = &arguments->items[i];
        bool engines = given->option ? given->option->owner == FOR_ENGINE &&
                                           (given->option->commands & arguments->command)
                                     : !given->typed;
        if (!engines || given != argument_named(arguments, given->name) ||
            dbx1000_is_idle(arguments, given, ""))
            continue;
        TRY(job_set(job, given->name, given->value, given));
        if (missing_partner(job, given))
            job_ignore(job, given, missing_partner(job, given));
    }
    return STATUS_OK;
}

enum status job_status(struct job *job, taurus_status status)
{
    const char *message = taurus_error(job->db);
    const char *advice = status == TAURUS_EXISTS ? strstr(message, "; open or replace it") : NULL;
    if (advice)
        return FAIL(job->failure, STATUS_EXISTS,
                    "%.*s; go on with it by --resume, replace it by --fresh, or name another --dir",
                    (int)(advice - message), message);
    return engine_status(job->db, status, job->failure);
}

static enum status check_memory(struct job *job)
{
    double needed = (double)job->workload->row_bytes + (double)job->workload->rows * ROW_OVERHEAD;
    uint64_t limit;
    bool given = parse_bytes(argument_text(&job->arguments, "memory-limit", ""), &limit);
    uint64_t available = given ? memory_available() : memory_for_data(0);
    bool limited = given && limit < available;
    double room = (double)(limited ? limit : available);
    if (needed <= room)
        return STATUS_OK;
    const char *smaller =
        strcmp(job->workload->name, "tpcc") == 0 ? "use fewer --warehouses" : "use fewer --rows";
    return FAIL(job->failure, STATUS_NO_MEMORY,
                "too little memory: %s rows need about %s, and %s %s; %s",
                as_count((double)job->workload->rows).text, as_bytes(needed).text,
                limited ? "--memory-limit allows" : "this process can spare", as_bytes(room).text,
                job->stored ? "give it more memory" : smaller);
}

void job_print_notes(struct job *job)
{
    if (job->idle_flags[0])
        report_note(&job->report, "these flags have no effect here:%s", job->idle_flags);
    const char *line = taurus_get(job->db, "notes");
    while (line && *line) {
        int length = (int)strcspn(line, "\n");
        report_note(&job->report, "%.*s", length, line);
        line += length + (line[length] == '\n');
    }
    report_print_notes(&job->report);
}

enum status job_open(struct job *job, const char *mode)
{
    TRY(job_set(job, "mode", mode, NULL));
    TRY(job_set(job, "checkpoint-bytes", "off", NULL));
    TRY(job_set(job, "checkpoint-on-close", "off", NULL));
    TRY(job_set(job, "application", job->workload->application, NULL));
    TRY(check_memory(job));
    TRY(report_open_copy(&job->report, job->failure));
    TRY(job->workload->define(job->workload, job->db, job->failure));

    job->progress.rows_to_load = job->workload->rows;
    if (job->stored)
        progress_begin(&job->progress, STEP_RECOVER, "recovering");
    taurus_status status = taurus_open(job->db);
    progress_end(&job->progress);
    TRY(job_status(job, status));
    job_print_notes(job);
    return STATUS_OK;
}

static bool note_row(void *found, const void *key, const void *row)
{
    (void)key;
    (void)row;
    *(bool *)found = true;
    return false;
}

bool job_is_loaded(struct job *job)
{
    bool found = false;
    for (taurus_table table = 0; table < taurus_table_count(job->db) && !found; table++)
        if (taurus_table_info(job->db, table))
            taurus_each_row(job->db, table, note_row, &found);
    return found;
}

enum status job_close(struct job *job)
{
    progress_begin(&job->progress, STEP_OTHER, "closing");
    taurus_status status = taurus_close(job->db);
    progress_end(&job->progress);
    return job_status(job, status);
}

static enum status report_digest(struct job *job)
{
    uint64_t digest = 0;
    progress_begin(&job->progress, STEP_OTHER, "computing the digest");
    taurus_status status = taurus_digest(job->db, &digest);
    progress_end(&job->progress);
    char text[17];
    snprintf(text, sizeof text, "%016" PRIx64, digest);
    report_text(&job->report, "digest", text);
    return job_status(job, status);
}

enum status job_finish(struct job *job, summary_fn *summary)
{
    facts_of_resources(job);
    TRY(report_digest(job));
    struct failure broken;
    enum status checked = STATUS_OK;
    if (argument_named(&job->arguments, "check")) {
        progress_begin(&job->progress, STEP_OTHER, "checking");
        checked = job_is_loaded(job)
                      ? job->workload->check(job->workload, job->db, &broken)
                      : FAIL(&broken, STATUS_ROLLBACK,
                             "there is nothing to check: the run ended while it was still loading "
                             "the tables; run it again with --resume");
        progress_end(&job->progress);
        report_text(&job->report, "check", checked == STATUS_OK ? "passed" : "failed");
    }
    TRY(report_print(&job->report, summary, job->failure));
    if (checked != STATUS_OK)
        *job->failure = broken;
    return checked;
}
