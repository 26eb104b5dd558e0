/* Stand-ins for the system's threads, locks, waits and clocks, as platform/ and the tests use them. */
#include "platform/pager.h"
#include "simulator/fiber.h"
#include "simulator/model.h"
#include "simulator/stand_in.h"

#include <errno.h>
#include <linux/futex.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <signal.h>
#include <stdarg.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

/* ---- Threads ---- */

int main(int argc, char **argv);
static int run_main(void);

static struct {
    int count;
    char **words;
} command;

STAND_IN(int, main, int argc, char **argv)
{
    command.count = argc;
    command.words = argv;
    fibers_start(run_main);
}

static int run_main(void)
{
    return REAL(main)(command.count, command.words);
}

STAND_IN(int, pthread_create, pthread_t *thread, const pthread_attr_t *attributes,
         void *(*run)(void *), void *argument)
{
    assert(!attributes);
    model_serve(SERVICE_KERNEL);
    int fiber = fiber_new(run, argument);
    *thread = (pthread_t)fiber;
    return fiber < 0 ? EAGAIN : 0;
}

STAND_IN(int, pthread_join, pthread_t thread, void **result)
{
    model_serve(SERVICE_KERNEL);
    void *value = fiber_join((uint32_t)thread);
    if (result)
        *result = value;
    return 0;
}

STAND_IN(pthread_t, pthread_self, void)
{
    return turn.fiber;
}

/* These two would change the host's one thread, for all fibers. */
STAND_IN(int, pthread_setname_np, pthread_t thread, const char *name)
{
    assert(thread == turn.fiber);
    model_fiber_named(name);
    return 0;
}

STAND_IN(int, pthread_sigmask, int how, const sigset_t *set, sigset_t *before)
{
    return 0;
}

/* A simulated machine has no page faults, so its pager stays off. */
STAND_IN(void, pager_init, struct pager *pager)
{
}

/* ---- Time ---- */

static uint64_t time_of(const struct timespec *time)
{
    if (!time || (uint64_t)time->tv_sec >= NEVER / PS_PER_NS / NS_PER_S - 1)
        return NEVER;
    return ((uint64_t)time->tv_sec * NS_PER_S + (uint64_t)time->tv_nsec) * PS_PER_NS;
}

/* Other clocks are the host's. */
STAND_IN(int, clock_gettime, clockid_t clock, struct timespec *time)
{
    if (clock != CLOCK_MONOTONIC && clock != CLOCK_THREAD_CPUTIME_ID)
        return REAL(clock_gettime)(clock, time);
    model_serve(SERVICE_CLOCK);
    uint64_t ns = (clock == CLOCK_MONOTONIC ? turn.now : fiber_busy_time()) / PS_PER_NS;
    *time = (struct timespec){(time_t)(ns / NS_PER_S), (long)(ns % NS_PER_S)};
    return 0;
}

uint64_t simulated_ticks(void)
{
    model_serve(SERVICE_CLOCK);
    return turn.now / PS_PER_NS;
}

STAND_IN(int, clock_nanosleep, clockid_t clock, int flags, const struct timespec *time,
         struct timespec *left)
{
    assert(clock == CLOCK_MONOTONIC && flags == TIMER_ABSTIME);
    model_serve(SERVICE_KERNEL);
    fiber_wait(NULL, time_of(time));
    return 0;
}

STAND_IN(int, usleep, useconds_t us)
{
    model_serve(SERVICE_KERNEL);
    fiber_wait(NULL, turn.now + us * NS_PER_US * PS_PER_NS);
    return 0;
}

STAND_IN(int, sched_yield, void)
{
    model_serve(SERVICE_YIELD);
    fiber_yield_if_due();
    return 0;
}

/* ---- Waits ---- */

static long futex(va_list arguments)
{
    const uint32_t *word = va_arg(arguments, const uint32_t *);
    int operation = va_arg(arguments, int);
    uint32_t value = va_arg(arguments, uint32_t);
    model_serve(SERVICE_KERNEL);
    if (operation == FUTEX_WAKE_PRIVATE)
        return fiber_wake(word, value);
    assert(operation == FUTEX_WAIT_BITSET_PRIVATE);
    if (*word == value)
        fiber_wait(word, time_of(va_arg(arguments, const struct timespec *)));
    return 0;
}

/* The rest that platform/ asks for by number is advice about the host's scheduler. */
STAND_IN(long, syscall, long number, ...)
{
    if (number != SYS_futex) {
        errno = ENOSYS;
        return -1;
    }
    va_list arguments;
    va_start(arguments, number);
    long result = futex(arguments);
    va_end(arguments);
    return result;
}

static void wait_on(const void *key)
{
    model_serve(SERVICE_KERNEL);
    fiber_wait(key, NEVER);
}

static void wake_on(const void *key, uint32_t most)
{
    if (fiber_wake(key, most))
        model_serve(SERVICE_KERNEL);
}

/* A mutex or a semaphore keeps its state in its first word, which starts as 0 in a mutex. */
typedef uint32_t __attribute__((may_alias)) state;

static void lock(pthread_mutex_t *mutex)
{
    model_serve(SERVICE_LOCK);
    while (*(state *)mutex)
        wait_on(mutex);
    *(state *)mutex = 1;
}

static void unlock(pthread_mutex_t *mutex)
{
    model_serve(SERVICE_LOCK);
    assert(*(state *)mutex);
    *(state *)mutex = 0;
    wake_on(mutex, 1);
}

STAND_IN(int, pthread_mutex_lock, pthread_mutex_t *mutex)
{
    lock(mutex);
    return 0;
}

STAND_IN(int, pthread_mutex_unlock, pthread_mutex_t *mutex)
{
    unlock(mutex);
    return 0;
}

STAND_IN(int, pthread_cond_wait, pthread_cond_t *condition, pthread_mutex_t *mutex)
{
    unlock(mutex);
    wait_on(condition);
    lock(mutex);
    return 0;
}

STAND_IN(int, pthread_cond_broadcast, pthread_cond_t *condition)
{
    wake_on(condition, MAX_FIBERS);
    return 0;
}

STAND_IN(int, sem_init, sem_t *semaphore, int shared, unsigned value)
{
    *(state *)semaphore = value;
    return 0;
}

STAND_IN(int, sem_wait, sem_t *semaphore)
{
    model_serve(SERVICE_LOCK);
    while (!*(state *)semaphore)
        wait_on(semaphore);
    --*(state *)semaphore;
    return 0;
}

STAND_IN(int, sem_post, sem_t *semaphore)
{
    model_serve(SERVICE_LOCK);
    ++*(state *)semaphore;
    wake_on(semaphore, 1);
    return 0;
}
