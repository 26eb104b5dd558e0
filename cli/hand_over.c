#include "cli/hand_over.h"

#include "cli/build_facts.h"
#include "cli/simulation.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdlib.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <unistd.h>

/* Set over the hand-over, so that a misnamed binary cannot pass the call on for ever. */
#define HANDED_TO "RUNDB_HANDED_TO"

/* Where the variants' binaries may be, seen from this binary's directory, in the order tried. */
static const char *const places[] = {"", "/build/bin", "/../libexec/taurus"};

#define INSTALLED_PLACE "/libexec/taurus/"

struct binary {
    char name[128];                      /* after "rundb-" */
    const char *target, *install_target; /* make's, for all of its kind */
};

const char *own_directory(char path[MAX_PATH])
{
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): the kernel passes the address as a number */
    const char *called = (const char *)getauxval(AT_EXECFN);
    if (realpath("/proc/self/exe", path) || (called && realpath(called, path)))
        return dirname(path);
    return "";
}

static bool find_binary(const struct binary *binary, char path[MAX_PATH])
{
    char own[MAX_PATH];
    const char *home = own_directory(own);
    for (size_t i = 0; i < COUNT_OF(places) && *home; i++)
        if (snprintf(path, MAX_PATH, "%s%s/rundb-%s", home, places[i], binary->name) < MAX_PATH &&
            access(path, F_OK) == 0)
            return true;
    return false;
}

/*
 * Looks for this build's mark among a binary's bytes. Asking the binary would not do, since one that
 * is old enough would not understand the question.
 */
static enum status find_build_mark(const char *path, bool *found, struct failure *failure)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return fail_io(failure, "read", path, errno);
    size_t size = (size_t)lseek(fd, 0, SEEK_END);
    void *bytes = mmap(NULL, size, PROT_READ, MAP_PRIVATE, fd, 0);
    int error = errno;
    close(fd);
    if (bytes == MAP_FAILED)
        return fail_io(failure, "read", path, error);
    *found = memmem(bytes, size, build_mark, strlen(build_mark)) != NULL;
    munmap(bytes, size);
    return STATUS_OK;
}

static enum status check_same_build(const struct binary *binary, const char *path,
                                    struct failure *failure)
{
    bool same = false;
    TRY(find_build_mark(path, &same, failure));
    if (same)
        return STATUS_OK;
    return FAIL(failure, STATUS_INVALID,
                "the variant %s is out of date: %.700s was built from other sources or flags than "
                "this rundb" ADVICE "in the source tree run `make %s`",
                binary->name, path,
                strstr(path, INSTALLED_PLACE) ? binary->install_target : binary->target);
}

static struct binary binary_of(const struct variant *variant, bool simulated)
{
    struct binary binary = {.target = simulated ? "simulators" : "variants",
                            .install_target = simulated ? "install-simulators" : "install"};
    snprintf(binary.name, sizeof binary.name, "%s%s", variant->name, simulated ? "-simulated" : "");
    return binary;
}

enum status variant_hand_over(const struct variant *variant, bool simulated, char **argv,
                              struct failure *failure)
{
    struct variant built = variant_built();
    struct binary own = binary_of(&built, simulation != NULL),
                  wanted = binary_of(variant, simulated);
    if (strcmp(wanted.name, own.name) == 0)
        return STATUS_OK;
    const char *handed_to = getenv(HANDED_TO);
    if (handed_to && strcmp(handed_to, wanted.name) == 0)
        return FAIL(failure, STATUS_INVALID,
                    "the binary named rundb-%s is really %s" ADVICE "delete it and run `make %s`",
                    wanted.name, own.name, wanted.target);
    char path[MAX_PATH];
    if (!find_binary(&wanted, path))
        return FAIL(failure, STATUS_INVALID,
                    "the variant %s is not built" ADVICE "in the source tree run `make "
                    "build/bin/rundb-%s`, or `make %s` for all",
                    wanted.name, wanted.name, wanted.target);
    TRY(check_same_build(&wanted, path, failure));
    if (setenv(HANDED_TO, wanted.name, 1) != 0)
        return fail_memory(failure, "the environment");
    execv(path, argv);
    return fail_io(failure, "run", path, errno);
}
