#include "cli/dbx1000/script.h"

#include "cli/commands/configure.h"
#include "cli/dbx1000/flags.h"
#include "cli/dbx1000/link.h"
#include "cli/output/text.h"
#include "platform/number.h"

#include <inttypes.h>

bool dbx1000_is_script(const struct arguments *arguments)
{
    return arguments->linked || argument_named(arguments, LOG_RECOVER);
}

/* One share has one name, however it is written, and a link's default has none. */
static void append_payment_share(struct job *job)
{
    const struct arguments *arguments = &job->arguments;
    double share;
    if (strcmp(argument_text(arguments, "workload", ""), "tpcc") != 0 ||
        !parse_real(argument_text(arguments, PAYMENT_SHARE, ""), &share))
        return;
    char text[32];
    snprintf(text, sizeof text, "%.15g", share + 0.0);
    if (!arguments->linked || strcmp(text, DEFAULT_PAYMENT_SHARE) != 0)
        text_append(job->default_dir, sizeof job->default_dir, "-payment%s", text);
}

/*
 * The scripts log with many set-ups before they recover any. They log with one of Taurus's letters
 * and recover with another, and with any -t, so neither is in the name.
 */
enum status dbx1000_name_dir(struct job *job, const char *parent)
{
    const struct arguments *arguments = &job->arguments;
    snprintf(job->default_dir, sizeof job->default_dir, "%s/%s-%.16s", parent, job->variant.name,
             argument_text(arguments, "workload", workload_names[0]));
    const struct argument *logs = argument_named(arguments, "logs");
    if (logs) {
        struct option_value value;
        TRY(option_parse(logs->claim.option, logs->origin, logs->value, &value, job->failure));
        text_append(job->default_dir, sizeof job->default_dir, "-%" PRIu64, value.count);
    }
    append_payment_share(job);
    job->dir = job->default_dir;
    return STATUS_OK;
}

enum status dbx1000_cap_logs(struct job *job, uint32_t most)
{
    const struct argument *logs = argument_named(&job->arguments, "logs");
    uint64_t asked;
    if (!logs || !logs->typed || !parse_count(logs->value, &asked) || asked <= most)
        return STATUS_OK;
    char text[16];
    snprintf(text, sizeof text, "%" PRIu32, most);
    taurus_status status = taurus_set(job->db, "logs", text);
    if (status == TAURUS_NOT_FOUND)
        return STATUS_OK;
    report_note(&job->report, "%s is cut to %s, since DBx1000 has no more logs than workers",
                logs->typed, text);
    return job_status(job, status);
}

/* The scripts give -Tp0 on every line, so that is in doubt only where -Tm might have been meant. */
static bool may_be_payment_share(const struct job *job, const struct argument *rho)
{
    const struct argument *share = argument_named(&job->arguments, PAYMENT_SHARE);
    double number;
    if (!parse_real(rho->typed + strlen(rho->origin), &number) || number > 1)
        return false;
    return number > 0 || (strcmp(job->workload->name, "tpcc") == 0 && (!share || share->implied));
}

void dbx1000_note_meanings(struct job *job)
{
    char defaults[64] = "";
    for (size_t i = 0; i < job->arguments.count && job->arguments.command == RUN; i++) {
        const struct argument *argument = &job->arguments.items[i];
        if (argument->implied)
            text_append(defaults, sizeof defaults, " %s", argument->typed);
        if (strcmp(argument->origin, "-Tp") == 0 && may_be_payment_share(job, argument))
            report_note(&job->report,
                        "%s is --rho here, as in the paper's engine; for Payment's share, which "
                        "-Tp sets in upstream DBx1000, give -Tm",
                        argument->typed);
        if (strcmp(argument->origin, "-w") == 0)
            report_note(&job->report,
                        "%s is the share of writes only in upstream DBx1000; here every access "
                        "writes that -r does not make a read",
                        argument->typed);
    }
    if (defaults[0])
        report_note(&job->report, "by this name, rundb takes DBx1000's defaults:%s", defaults);
}
