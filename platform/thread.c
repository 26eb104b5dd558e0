#include "platform/thread.h"

#include "platform/c_locale.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#define SHORT_TURN_NS 100000

/* sched_setattr(2)'s argument, which older C libraries do not declare. */
struct scheduling {
    uint32_t size, policy;
    uint64_t flags;
    int32_t nice;
    uint32_t priority;
    uint64_t runtime_ns, deadline_ns, period_ns;
};

void thread_ask_for_short_turns(void)
{
    struct scheduling now = {0};
    if (syscall(SYS_sched_getattr, 0, &now, sizeof now, 0) != 0 || now.policy != SCHED_OTHER)
        return;
    now.runtime_ns = SHORT_TURN_NS;
    (void)syscall(SYS_sched_setattr, 0, &now, 0);
}

void thread_ask_for_exact_sleeps(void)
{
    (void)prctl(PR_SET_TIMERSLACK, NS_PER_US);
}

struct start {
    char name[16]; /* the kernel's limit */
    void *(*run)(void *);
    void *argument;
};

/* Naming another thread opens a file, which might take the place of a closed standard stream. */
static void *name_and_run(void *allocated)
{
    struct start start = *(struct start *)allocated;
    free(allocated);
    (void)pthread_setname_np(pthread_self(), start.name);
    return start.run(start.argument);
}

enum status thread_start(pthread_t *thread, const char *name, void *(*run)(void *), void *argument,
                         struct failure *failure)
{
    struct start *start = malloc(sizeof *start);
    if (!start)
        return FAIL(failure, STATUS_NO_MEMORY, "no memory to start the thread %s", name);
    *start = (struct start){.run = run, .argument = argument};
    (void)snprintf(start->name, sizeof start->name, "%s", name);

    sigset_t all, before;
    sigfillset(&all);
    /* A blocked fault would kill the process without a word from its handlers. */
    const int faults[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL};
    for (size_t i = 0; i < COUNT_OF(faults); i++)
        sigdelset(&all, faults[i]);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int error = pthread_create(thread, NULL, name_and_run, start);
    pthread_sigmask(SIG_SETMASK, &before, NULL);

    if (!error)
        return STATUS_OK;
    free(start);
    return FAIL(failure, STATUS_NO_MEMORY,
                "cannot start the thread %s: %s" ADVICE "use fewer threads, or raise the limits on "
                "processes and memory",
                name, c_strerror(error));
}

struct parallel_job {
    part_fn *run;
    void *context;
    uint32_t parts;
    struct first_failure first;
};

struct part {
    struct parallel_job *job;
    uint32_t number;
    bool started;
    pthread_t thread;
};

static void run_part(struct parallel_job *job, uint32_t number)
{
    struct failure failure = {0};
    failure.status = job->run(job->context, number, job->parts, &failure);
    if (failure.status != STATUS_OK)
        first_failure_offer(&job->first, &failure);
}

static void *part_thread(void *argument)
{
    struct part *part = argument;
    run_part(part->job, part->number);
    return NULL;
}

enum status run_in_parallel(uint32_t parts, part_fn *run, void *context, struct failure *failure)
{
    struct parallel_job job = {.run = run, .context = context, .parts = parts};
    struct part *all = parts > 1 ? calloc(parts, sizeof *all) : NULL;
    for (uint32_t i = 1; all && i < parts; i++) {
        struct failure ignored;
        all[i] = (struct part){.job = &job, .number = i};
        all[i].started = thread_start(&all[i].thread, "taurus-part", part_thread, &all[i],
                                      &ignored) == STATUS_OK;
    }
    for (uint32_t i = 0; i < parts; i++)
        if (!all || !all[i].started)
            run_part(&job, i);
    for (uint32_t i = 1; all && i < parts; i++)
        if (all[i].started)
            thread_join(all[i].thread);
    free(all);
    return first_failure_get(&job.first, failure);
}
