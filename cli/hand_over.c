#include "cli/hand_over.h"

#include "cli/build_facts.h"
#include "cli/simulation.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <spawn.h>
#include <stdlib.h>
#include <sys/auxv.h>
#include <sys/wait.h>
#include <unistd.h>

#define INSTALLED_PLACE "/libexec/taurus"
#define INSTALLED_FROM_BIN "/../libexec/taurus"

/* Where the variants' binaries may be, seen from this binary's directory, in the order tried. */
static const char *const places[] = {"", "/build/bin", INSTALLED_FROM_BIN};

struct binary {
    char name[128];         /* after "rundb-" */
    const char *build_goal; /* make's, for all binaries of its kind */
    char install_goal[160]; /* make's arguments that install this one */
};

/* What a binary answers to --build-id. Both texts are empty if it does not understand. */
struct answer {
    char name[128], build_id[128];
};

static struct binary binary_of(const struct variant *variant, bool simulated)
{
    struct binary binary = {.build_goal = simulated ? "simulators" : "variants"};
    snprintf(binary.name, sizeof binary.name, "%s%s", variant->name, simulated ? "-simulated" : "");
    snprintf(binary.install_goal, sizeof binary.install_goal, "%s VARIANTS=%s",
             simulated ? "install-simulators" : "install", variant->name);
    return binary;
}

static struct binary own_binary(void)
{
    struct variant built = variant_built();
    return binary_of(&built, simulation != NULL);
}

void build_id_print(FILE *out)
{
    fprintf(out, "%s %s\n", own_binary().name, build_id);
}

const char *own_directory(char path[MAX_PATH])
{
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): the kernel passes the address as a number */
    const char *called = (const char *)getauxval(AT_EXECFN);
    if (realpath("/proc/self/exe", path) || (called && realpath(called, path)))
        return dirname(path);
    return "";
}

/* Whether `home` is an installation's bin or its folder of variants, and so not a source tree. */
static bool is_installation(const char *home)
{
    char variants[MAX_PATH + sizeof INSTALLED_FROM_BIN];
    snprintf(variants, sizeof variants, "%s" INSTALLED_FROM_BIN, home);
    return strstr(home, INSTALLED_PLACE) || access(variants, F_OK) == 0;
}

static enum status find_binary(const struct binary *binary, char path[MAX_PATH],
                               struct failure *failure)
{
    char own[MAX_PATH];
    const char *home = own_directory(own);
    for (size_t i = 0; i < COUNT_OF(places) && *home; i++) {
        int length = snprintf(path, MAX_PATH, "%s%s/rundb-%s", home, places[i], binary->name);
        if (length < MAX_PATH && access(path, F_OK) == 0)
            return STATUS_OK;
    }
    if (is_installation(home))
        return FAIL(failure, STATUS_INVALID,
                    "the variant %s is not installed" ADVICE
                    "in the source tree run `make %s`, with the PREFIX of this installation",
                    binary->name, binary->install_goal);
    return FAIL(failure, STATUS_INVALID,
                "the variant %s is not built" ADVICE
                "in the source tree run `make build/bin/rundb-%s`, or `make %s` for all",
                binary->name, binary->name, binary->build_goal);
}

/* Starts `path --build-id`, with `output` as its standard output. Returns an errno, or 0. */
static int start_question(char *path, int output, pid_t *child)
{
    posix_spawn_file_actions_t actions;
    int error = posix_spawn_file_actions_init(&actions);
    if (error)
        return error;
    error = posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
    if (!error) /* an older rundb would complain of the unknown option */
        error = posix_spawn_file_actions_addclose(&actions, STDERR_FILENO);
    if (!error)
        error =
            posix_spawn(child, path, &actions, NULL, (char *[]){path, "--build-id", NULL}, environ);
    posix_spawn_file_actions_destroy(&actions);
    return error;
}

static enum status ask_build(char *path, struct answer *answer, struct failure *failure)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        return fail_io(failure, "run", path, errno);
    pid_t child;
    int error = start_question(path, ends[1], &child);
    close(ends[1]);
    char line[sizeof *answer] = "";
    if (!error && read(ends[0], line, sizeof line - 1) < 0) /* the line comes in one write */
        error = errno;
    close(ends[0]);
    if (error)
        return fail_io(failure, "run", path, error);
    waitpid(child, NULL, 0);
    *answer = (struct answer){0};
    sscanf(line, "%127s %127s", answer->name, answer->build_id);
    return STATUS_OK;
}

static enum status check_build(const struct binary *binary, char *path, struct failure *failure)
{
    struct answer answer;
    TRY(ask_build(path, &answer, failure));
    const char *goal = strstr(path, INSTALLED_PLACE) ? binary->install_goal : binary->build_goal;
    if (strcmp(answer.build_id, build_id) != 0)
        return FAIL(failure, STATUS_INVALID,
                    "the variant %s is out of date: %.600s was built from other sources or flags "
                    "than this rundb" ADVICE "in the source tree run `make %s`",
                    binary->name, path, goal);
    if (strcmp(answer.name, binary->name) != 0)
        return FAIL(failure, STATUS_INVALID,
                    "the binary named rundb-%s is really %s" ADVICE "delete it and run `make %s`",
                    binary->name, answer.name, goal);
    return STATUS_OK;
}

enum status variant_hand_over(const struct variant *variant, bool simulated, char **argv,
                              struct failure *failure)
{
    struct binary wanted = binary_of(variant, simulated);
    if (strcmp(wanted.name, own_binary().name) == 0)
        return STATUS_OK;
    char path[MAX_PATH];
    TRY(find_binary(&wanted, path, failure));
    TRY(check_build(&wanted, path, failure));
    execv(path, argv);
    return fail_io(failure, "run", path, errno);
}
