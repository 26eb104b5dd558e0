/* rundb: picks the variant, hands over to its binary, runs the command, and sets the status. */
#include "cli/commands.h"
#include "cli/hand_over.h"
#include "cli/help.h"
#include "cli/names.h"
#include "cli/signals.h"
#include "cli/text.h"

#include <fcntl.h>
#include <jemalloc/jemalloc.h>
#include <unistd.h>

/*
 * jemalloc crashes when the address space runs out while it is making a new thread's cache. Nothing
 * that is timed allocates small blocks, so there is none.
 */
__attribute__((visibility("default"))) const char *malloc_conf = "tcache:false";

enum { EXIT_DONE, EXIT_FAILED, EXIT_WRONG_CALL, EXIT_DAMAGED };

static int exit_status(enum status status)
{
    switch (status) {
    case STATUS_OK:
        return EXIT_DONE;
    case STATUS_INVALID:
    case STATUS_EXISTS:
    case STATUS_NO_DATABASE:
        return EXIT_WRONG_CALL;
    case STATUS_DAMAGED:
        return EXIT_DAMAGED;
    default:
        return EXIT_FAILED;
    }
}

/* --help and --version describe the variant asked for, as a scheme may have options of its own. */
static enum status describe(struct job *job, char **argv)
{
    bool help = argument_named(&job->arguments, "help") != NULL;
    enum status status = variant_choose(&job->arguments, &job->variant, job->failure);
    if (status == STATUS_OK)
        status = variant_hand_over(&job->variant, argv, job->failure);
    if (help)
        help_print(stdout);
    else if (status == STATUS_OK)
        version_print(stdout);
    else
        return status;
    return stream_status(stdout, "standard output", job->failure);
}

static enum status perform(struct job *job, char **argv)
{
    const struct arguments *arguments = &job->arguments;
    if (argument_named(arguments, "help") || argument_named(arguments, "version"))
        return describe(job, argv);
    if (argument_named(arguments, "variants")) {
        variants_print(stdout);
        return stream_status(stdout, "standard output", job->failure);
    }
    enum status status = job_locate(job);
    if (status == STATUS_OK)
        TRY(variant_hand_over(&job->variant, argv, job->failure));
    /* A mistyped option, --dri say, explains a missing database better than its absence does. */
    if (status == STATUS_OK || status == STATUS_NO_DATABASE)
        TRY(names_check(arguments, job->failure));
    TRY(status);

    signals_ignore_write_errors();
    if (arguments->command == RUN)
        return command_run(job);
    return arguments->command == INSPECT ? command_inspect(job) : command_recover(job);
}

/* So that no file takes the place of one that is closed. Using it still fails. */
static void fill_standard_streams(void)
{
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0)
            (void)open("/", O_PATH);
}

int main(int argc, char **argv)
{
    struct failure failure;
    struct job job;
    fill_standard_streams();
    enum status status = job_init(&job, argc, argv, &failure);
    if (status == STATUS_OK)
        status = perform(&job, argv);
    if (status != STATUS_OK)
        print_message("", failure.message);
    job_destroy(&job);
    return exit_status(status);
}
