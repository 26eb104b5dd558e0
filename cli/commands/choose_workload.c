#include "cli/commands/choose_workload.h"

#include "benchmarks/properties.h"
#include "benchmarks/settings.h"
#include "cli/output/in_effect.h"

#include <stdlib.h>

static void note_warning(void *context, const char *message)
{
    report_note(&((struct job *)context)->report, "%s", message);
}

static void note_setting(void *context, const struct option *option, const char *text)
{
    struct job *job = context;
    job->report.incomplete |=
        json_object_set_new(job->workload_settings, option->name, setting_json(option, text)) != 0;
}

/* As in YCSB, -p overrides every file, wherever it stands. */
static enum status read_properties(struct job *job, struct properties *properties)
{
    static const struct file_kind kind = {"workload file", "recordcount=1000"};
    const struct argument *items = job->arguments.items;
    for (size_t i = 0; i < job->arguments.count; i++)
        if (strcmp(items[i].name, "P") == 0)
            TRY(properties_read_file(properties, items[i].value, &kind, job->failure));
    for (size_t i = 0; i < job->arguments.count; i++)
        if (strcmp(items[i].name, "p") == 0)
            TRY(properties_add(properties, items[i].value, job->failure));
    return STATUS_OK;
}

/* An option that only other workloads have goes to this one too, which notes that it is ignored. */
static bool is_for_workload(const struct argument *argument, const char *workload)
{
    if (!(argument->claim.owners & OWNER_WORKLOAD))
        return false;
    if (argument->claim.owners == OWNER_WORKLOAD)
        return true;
    const struct workload_type *type = workload_type_named(workload);
    return type && option_find(type->options, argument->name);
}

const char *job_workload_name(const struct job *job)
{
    const char *otherwise = workload_names[0];
    if (job->stored)
        otherwise = job->foreign ? "" : workload_type_stored(job->stored)->name;
    return argument_text(&job->arguments, "workload", otherwise);
}

static enum status make_workload_from(struct job *job, const struct properties *properties,
                                      struct setting *items)
{
    const struct arguments *arguments = &job->arguments;
    const char *name = argument_text(arguments, "workload", job->stored ? NULL : workload_names[0]);
    size_t count = 0;
    for (; count < properties->count; count++)
        items[count] = properties->items[count];
    for (size_t i = 0; i < arguments->count; i++) {
        const struct argument *argument = &arguments->items[i];
        if (is_for_workload(argument, job_workload_name(job)))
            items[count++] = (struct setting){argument->name, argument->value, argument->origin, 0};
    }
    struct settings settings = {items, count, job->stored, note_warning, job, note_setting};
    return workload_new(name, &settings, &job->workload, job->failure);
}

enum status job_make_workload(struct job *job)
{
    if (job->workload)
        return STATUS_OK;
    struct properties properties = {0};
    enum status status = read_properties(job, &properties);
    if (status == STATUS_OK) {
        struct setting *items = calloc(properties.count + job->arguments.count + 1, sizeof *items);
        status = items ? make_workload_from(job, &properties, items)
                       : fail_memory(job->failure, "the workload's settings");
        free(items);
    }
    properties_free(&properties);
    TRY(status);
    if (argument_named(&job->arguments, "check") && !job->workload->check)
        return FAIL(job->failure, STATUS_INVALID,
                    "the workload %s has no check" ADVICE "leave out --check", job->workload->name);
    return STATUS_OK;
}
