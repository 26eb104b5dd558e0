/* rundb backup */
#include "cli/commands/commands.h"
#include "cli/commands/configure.h"
#include "cli/commands/database.h"
#include "cli/commands/reading.h"
#include "cli/output/facts.h"
#include "cli/output/text.h"

static void print_backed_up(FILE *out, const struct report *report)
{
    const json_t *values = report->values;
    print_database(out, values);
    print_line(out, "copied", "%s writing transactions to %s",
               as_count(number_at(values, "total_writes")).text, text_at(values, "out"));
}

/* The engine copies the rows of a database that is open, and otherwise its files. */
static enum status prepare(struct job *job)
{
    if (argument_named(&job->arguments, "last-checkpoint")) {
        TRY(reading_prepare(job));
        json_object_del(job->report.values, "threads");
        return reading_open(job);
    }
    report_set(&job->report, "last_checkpoint", json_false());
    TRY(job_make_db(job));
    return report_open_copy(&job->report, job->failure);
}

static void note_needs(struct job *job)
{
    const char *program = job->foreign ? "the program that made it" : "rundb";
    double commands = stat_of(job, "commands");
    if (commands > 0)
        report_note(&job->report, "the copy holds %s command record%s, which only %s can replay",
                    as_count(commands).text, plural(commands), program);
    if (job->foreign && strcmp(job->base, "loader") == 0)
        report_note(&job->report, "the copy's first rows come from a loader, which only %s has",
                    program);
}

enum status command_backup(struct job *job)
{
    const char *out = argument_text(&job->arguments, "out", NULL);
    if (!out)
        return FAIL(job->failure, STATUS_INVALID,
                    "backup needs a directory to write to" ADVICE "give --out DIR");
    TRY(prepare(job));
    TRY(job_make_parents(job, out));
    progress_begin(&job->progress, STEP_OTHER, "copying");
    enum status status = job_status(job, taurus_backup(job->db, out));
    progress_end(&job->progress);
    TRY(status);
    if (!argument_named(&job->arguments, "last-checkpoint"))
        job_print_notes(job);
    note_needs(job);
    facts_of_database(job);
    report_text(&job->report, "out", out);
    report_text(&job->report, "base", job->base);
    fact_from_stat(job, "commands");
    fact_from_stat(job, "total_writes");
    return report_print(&job->report, print_backed_up, job->failure);
}
