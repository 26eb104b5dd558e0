/*
 * crash [--cuts N] [--seconds S] [--seed N] [--same-seed]
 *
 * Runs chains with consecutive seeds until either limit is reached. A seed fixes every choice but
 * the threads' timing, so --same-seed tries one seed over and over.
 */
#include "platform/clock.h"
#include "platform/number.h"
#include "system/taurus.h"
#include "tests/crash/chain.h"
#include "tests/support/traits.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#define DEFAULT_CUTS 25
#define HANG_SECONDS 60

struct limits {
    uint64_t cuts, seconds, seed;
    bool same_seed;
};

static char variant[64];
static char how_to_repeat[256]; /* the chain under way */

static void report_failure(void)
{
    if (write(STDERR_FILENO, how_to_repeat, strlen(how_to_repeat)) < 0)
        _exit(1);
}

static void on_signal(int number)
{
    static const char hung[] = "the chain hangs\n";
    if (number == SIGALRM && write(STDERR_FILENO, hung, sizeof hung - 1) < 0)
        _exit(1);
    report_failure();
    (void)signal(number, SIG_DFL);
    (void)raise(number);
}

static bool parse(int argc, char **argv, struct limits *limits)
{
    for (int i = 1; i < argc; i++) {
        uint64_t *value = !strcmp(argv[i], "--cuts")      ? &limits->cuts
                          : !strcmp(argv[i], "--seconds") ? &limits->seconds
                          : !strcmp(argv[i], "--seed")    ? &limits->seed
                                                          : NULL;
        if (!strcmp(argv[i], "--same-seed"))
            limits->same_seed = true;
        else if (!value || ++i == argc || !parse_count(argv[i], value))
            return false;
    }
    if (!limits->cuts)
        limits->cuts = limits->seconds ? UINT64_MAX : DEFAULT_CUTS;
    return true;
}

static void name_variant(void)
{
    const taurus_build *build = taurus_build_info();
    bool logs = traits().logs;
    (void)snprintf(variant, sizeof variant, "%s-%s%s%s", build->cc, build->log, logs ? "-" : "",
                   logs ? build->log_type : "");
}

static void print_tallies(const uint64_t tallies[TALLIES], uint64_t first_seed, uint64_t ns)
{
    static const char *const names[TALLIES] = {"power cuts",
                                               "kills",
                                               "I/O errors",
                                               "in recovery",
                                               "in checkpoints",
                                               "in segment changes",
                                               "in manifest updates",
                                               "at pause points",
                                               "on a full disk",
                                               "moves",
                                               "copies",
                                               "lives at the memory limit",
                                               "long transactions",
                                               "recoveries that skipped",
                                               "salvages",
                                               "transactions kept",
                                               "undone"};
    printf("%s: 1 passed, from seed %llu, in %.1f s", variant, (unsigned long long)first_seed,
           (double)ns / NS_PER_S);
    for (uint32_t i = 0; i < TALLIES; i++)
        if (tallies[i])
            printf(", %llu %s", (unsigned long long)tallies[i], names[i]);
    printf("\n");
}

int main(int argc, char **argv)
{
    struct limits limits = {.seed =
                                (uint64_t)time(NULL) * 100000 + (uint64_t)getpid() % 1000 * 100};
    if (!parse(argc, argv, &limits)) {
        (void)fputs("usage: crash [--cuts N] [--seconds S] [--seed N] [--same-seed]\n", stderr);
        return 2;
    }
    name_variant();
    static const int signals[] = {SIGALRM, SIGABRT, SIGILL, SIGFPE, SIGBUS, SIGSEGV};
    for (uint32_t i = 0; i < COUNT_OF(signals); i++)
        (void)signal(signals[i], on_signal);

    uint64_t tallies[TALLIES] = {0}, start_ns = clock_now_ns(), cuts = 0;
    for (uint64_t seed = limits.seed; cuts < limits.cuts; seed += !limits.same_seed) {
        (void)snprintf(
            how_to_repeat, sizeof how_to_repeat,
            "%s FAILED with seed %llu. To repeat: make crashtest VARIANTS=%s SEED=%llu REPEAT=1\n",
            variant, (unsigned long long)seed, variant, (unsigned long long)seed);
        alarm(HANG_SECONDS);
        if (!chain_run(seed, tallies)) {
            report_failure();
            return 1;
        }
        cuts = strstr(variant, "-none") ? cuts + 1 : tallies[TALLY_CUTS];
        if (limits.seconds && (clock_now_ns() - start_ns) / NS_PER_S >= limits.seconds)
            break;
    }
    print_tallies(tallies, limits.seed, clock_now_ns() - start_ns);
    return 0;
}
