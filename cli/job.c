#include "cli/job.h"

#include "cli/output/text.h"

#include <stdlib.h>

enum status job_init(struct job *job)
{
    job->workload_settings = json_object();
    job->warm_counts = json_object();
    if (!job->workload_settings || !job->warm_counts)
        return fail_memory(job->failure, "the report");
    TRY(report_init(&job->report, &job->arguments, job->failure));
    return progress_init(&job->progress, &job->arguments, job->failure);
}

void job_destroy(struct job *job)
{
    timeline_stop(job->timeline, NULL);
    taurus_free(job->db);
    timeline_free(job->timeline);
    if (job->workload)
        job->workload->destroy(job->workload);
    free(job->stored);
    free(job->type_latencies);
    json_decref(job->workload_settings);
    json_decref(job->warm_counts);
    report_destroy(&job->report);
    free(job->arguments.items);
}

enum status job_status(struct job *job, taurus_status status)
{
    return engine_status(job->db, status, job->failure);
}

bool job_adopts(const struct job *job)
{
    return job->stored && strcmp(job->owner.name, job->variant.name) != 0;
}

void job_ignore(struct job *job, const struct argument *argument, const char *where)
{
    if (argument->implied)
        return;
    if (argument->typed)
        text_append(job->idle_flags, sizeof job->idle_flags, " %s", argument->typed);
    else
        report_note(&job->report, "%s has no meaning %s, and is ignored", argument->origin, where);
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
