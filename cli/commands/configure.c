#include "cli/commands/configure.h"

#include "cli/simulation.h"

#include <inttypes.h>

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

/* The description of an option that the engine or this variant's scheme has taken as its own. */
static const struct option *option_in_engine(const char *name)
{
    struct owner owner;
    for (size_t i = 0; owner_at(i, &owner); i++) {
        bool is_ours = owner.kind == OWNER_ENGINE ||
                       (owner.kind == OWNER_SCHEME && strcmp(owner.name, variant_built().log) == 0);
        if (is_ours && option_find(owner.options, name))
            return option_find(owner.options, name);
    }
    return NULL;
}

/* The engine calls an option by its own name, and the user may know it by another, such as -Ln. */
static enum status refuse_value(struct job *job, const char *name, const struct argument *given)
{
    const struct option *option = option_in_engine(name);
    assert(option);
    struct option_value value;
    TRY(option_parse(option, given->origin, given->value, &value, job->failure));

    /* The value has the right form, so the engine has some other reason. */
    struct failure engines;
    enum status status = engine_status(job->db, TAURUS_INVALID, &engines);
    failure_set(job->failure, status, "%s: %.*s", given->origin, (int)engines.cause_length,
                engines.message);
    if (*failure_advice(&engines))
        failure_advise(job->failure, failure_advice(&engines));
    return status;
}

/* A workload may use the same name as some other variant's scheme. */
static bool serves_workload(const struct job *job, const struct argument *given)
{
    return job->workload && option_find(job->workload->type->options, given->name);
}

enum status job_set(struct job *job, const char *name, const char *value,
                    const struct argument *given)
{
    taurus_status status = taurus_set(job->db, name, value);
    if (status == TAURUS_NOT_FOUND) {
        char where[128];
        snprintf(where, sizeof where, "for %s", variant_built().name);
        if (given && !serves_workload(job, given))
            job_ignore(job, given, where);
        return STATUS_OK;
    }
    return status == TAURUS_INVALID && given ? refuse_value(job, name, given)
                                             : job_status(job, status);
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
    if (!variant_logs(&job->variant))
        return NULL;
    if (strcmp(given->name, "disks") == 0 && !argument_named(&job->arguments, "device") &&
        !simulation)
        return "without --device";
    if ((strcmp(given->name, "replay") == 0 || strcmp(given->name, "salvage") == 0) && !job->stored)
        return "without --resume";
    return NULL;
}

static enum status set_machines_disks(struct job *job)
{
    struct simulated_disks disks = simulation->disks();
    TRY(job_set(job, "device", disks.speed, NULL));
    return job_set_count(job, "disks", disks.count);
}

enum status job_set_given(struct job *job)
{
    const struct arguments *arguments = &job->arguments;
    if (simulation)
        TRY(set_machines_disks(job));
    if (argument_named(arguments, "sample-ms") && !argument_named(arguments, "timeline"))
        job_ignore(job, argument_named(arguments, "sample-ms"), "without --timeline");
    for (size_t i = 0; i < arguments->count; i++) {
        const struct argument *given = &arguments->items[i];
        bool engines = given->claim.owners & (OWNER_ENGINE | OWNER_SCHEME) &&
                       given->claim.commands & arguments->command;
        if (!engines || given != argument_named(arguments, given->name))
            continue;
        TRY(job_set(job, given->name, given->value, given));
        if (missing_partner(job, given))
            job_ignore(job, given, missing_partner(job, given));
    }
    return STATUS_OK;
}
