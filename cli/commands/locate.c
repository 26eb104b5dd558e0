#include "cli/commands/locate.h"

#include "cli/commands/configure.h"

#include <stdlib.h>

static enum status probe(struct job *job)
{
    TRY(job_make_db(job));
    TRY(job_status(job, taurus_probe(job->db)));
    const char *application = taurus_get(job->db, "application");
    job->stored = strdup(application ? application : "");
    if (!job->stored)
        return fail_memory(job->failure, "the database's description");
    job->foreign = !workload_type_stored(job->stored);
    snprintf(job->base, sizeof job->base, "%s", taurus_get(job->db, "base"));
    job->variant = job->owner = variant_of(taurus_get(job->db, "cc"), taurus_get(job->db, "log"),
                                           taurus_get(job->db, "log_type"));
    taurus_free(job->db);
    job->db = NULL;
    if (job->arguments.command == RUN && !job->foreign)
        return variant_choose_heir(&job->arguments, &job->owner, job->dir, &job->variant,
                                   job->failure);
    return variant_confirm(&job->arguments, &job->variant, job->dir, job->failure);
}

enum status job_locate(struct job *job)
{
    const struct arguments *arguments = &job->arguments;
    bool recovers = arguments->command != RUN || argument_named(arguments, "resume");
    if (argument_named(arguments, "resume") && argument_named(arguments, "fresh"))
        return FAIL(job->failure, STATUS_INVALID, "give --fresh or --resume, not both");
    if (!recovers)
        TRY(variant_choose(arguments, &job->variant, job->failure));
    for (size_t i = 0; i < arguments->count && !job->dir; i++)
        if (strcmp(arguments->items[i].name, "dir") == 0)
            job->dir = arguments->items[i].value;
    if (!job->dir)
        job->dir = option_find(rundb_options, "dir")->initial;
    return recovers ? probe(job) : STATUS_OK;
}
