#include "cli/commands/finish.h"

#include "cli/commands/database.h"
#include "cli/output/facts.h"
#include "cli/simulation.h"

#include <inttypes.h>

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

static enum status check_rows(struct job *job, struct failure *broken)
{
    assert(job->workload->check); /* job_make_workload saw to it */
    if (!job_is_loaded(job))
        return FAIL(broken, STATUS_ROLLBACK,
                    "there is nothing to check: the run ended while it was still loading the "
                    "tables" ADVICE "run it again with --resume");
    return job->workload->check(job->workload, job->db, broken);
}

enum status job_finish(struct job *job, summary_fn *summary)
{
    facts_of_resources(job);
    if (argument_named(&job->arguments, "contention"))
        TRY(simulation->report_contention(&job->report, job->failure));
    TRY(report_digest(job));
    struct failure broken;
    enum status checked = STATUS_OK;
    if (argument_named(&job->arguments, "check")) {
        progress_begin(&job->progress, STEP_OTHER, "checking");
        checked = check_rows(job, &broken);
        progress_end(&job->progress);
        report_text(&job->report, "check", checked == STATUS_OK ? "passed" : "failed");
    }
    TRY(report_print(&job->report, summary, job->failure));
    if (checked == STATUS_OK)
        return timeline_status(job->timeline, job->failure);
    *job->failure = broken;
    return checked;
}
