/* What DBx1000's scripts count on besides its flags: a folder for each set-up, and its logs. */
#include "cli/commands/database.h"
#include "cli/dbx1000/private.h"
#include "cli/output/text.h"
#include "platform/number.h"

#include <inttypes.h>

/* One share has one name, however it is written, and a link's default has none. */
static void append_payment_share(struct dialect *dialect, const struct arguments *arguments)
{
    double share;
    if (!parse_real(argument_text(arguments, PAYMENT_SHARE, ""), &share))
        return;
    char text[32];
    snprintf(text, sizeof text, "%.15g", share + 0.0); /* the sum turns -0 into 0 */
    if (!dialect->linked || strcmp(text, DEFAULT_PAYMENT_SHARE) != 0)
        text_append(dialect->folder, sizeof dialect->folder, "-payment%s", text);
}

/*
 * The scripts log with many set-ups before they recover any. They log with one of Taurus's letters
 * and recover with another, and with any -t, so neither is in the name.
 */
enum status script_name_folder(struct dialect *dialect, struct arguments *arguments,
                               struct failure *failure)
{
    struct variant variant;
    TRY(variant_choose(arguments, &variant, failure));
    const char *workload = argument_text(arguments, "workload", workload_names[0]);
    snprintf(dialect->folder, sizeof dialect->folder, "%s/%s-%.16s",
             option_find(rundb_options, "dir")->initial, variant.name, workload);
    const struct argument *logs = argument_named(arguments, "logs");
    if (logs) {
        struct option_value value;
        TRY(option_parse(logs->claim.option, logs->origin, logs->value, &value, failure));
        text_append(dialect->folder, sizeof dialect->folder, "-%" PRIu64, value.count);
    }
    if (strcmp(workload, "tpcc") == 0)
        append_payment_share(dialect, arguments);
    arguments_imply(arguments, "dir", dialect->folder);
    return STATUS_OK;
}

/* Lowers -Ln to the number of workers, but leaves each directory a log. */
static enum status cap_logs(struct job *job, uint32_t workers)
{
    struct argument *logs = argument_named(&job->arguments, "logs");
    if (!logs || !logs->typed)
        return STATUS_OK;
    enum log_layout layout = variant_scheme(&job->variant)->layout;
    if (layout == LOGS_NONE || layout == LOGS_ONE)
        return STATUS_OK;
    struct option_value asked;
    TRY(option_parse(logs->claim.option, logs->origin, logs->value, &asked, job->failure));
    uint64_t most = max_u64(workers, arguments_count_named(&job->arguments, "dir"));
    if (asked.count <= most)
        return STATUS_OK;
    argument_rewrite(logs, "%" PRIu64, most);
    report_note(&job->report, "%s is cut to %s, since DBx1000 has no more logs than workers",
                logs->typed, logs->value);
    return STATUS_OK;
}

enum status script_shape_run(const struct dialect *dialect, struct job *job, uint32_t workers)
{
    struct arguments *arguments = &job->arguments;
    arguments_imply(arguments, "payload", "row");
    if (dialect->without_delta)
        arguments_imply(arguments, "delta", "off");
    if (job->stored)
        return STATUS_OK;

    /* A script logs over its earlier runs, but never over another program's database. */
    bool may_replace = dialect->folder[0] || argument_named(arguments, LOG_RECOVER);
    if (may_replace && database_in(job->dir) == DATABASE_OF_RUNDB)
        arguments_imply(arguments, "fresh", "on");
    return cap_logs(job, workers);
}
