#include "cli/signals.h"

#include "platform/clock.h"

#include <signal.h>
#include <unistd.h>

/* timeout(1) and some shells deliver one request twice: to the process, and to its group. */
#define ECHO_NS (500 * NS_PER_MS)

/* A handler can reach nothing but static storage. */
static _Atomic bool stop;
static _Atomic uint64_t first_signal_ns;
static _Atomic(const char *) partial_file;

static void on_signal(int number)
{
    uint64_t now = clock_host_ns();
    uint64_t first = 0;
    if (atomic_compare_exchange_strong_explicit(&first_signal_ns, &first, now, memory_order_relaxed,
                                                memory_order_relaxed)) {
        atomic_store_explicit(&stop, true, memory_order_relaxed);
    } else if (now >= first + ECHO_NS) {
        signal(number, SIG_DFL);
        raise(number);
    }
}

void signals_ignore_write_errors(void)
{
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
}

const _Atomic bool *signals_catch_stop(void)
{
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    return &stop;
}

static void remove_and_end(int number)
{
    const char *path = atomic_load_explicit(&partial_file, memory_order_acquire);
    if (path)
        unlink(path);
    signal(number, SIG_DFL);
    raise(number);
}

void signals_remove_when_ended(const char *path)
{
    static const int endings[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXCPU};
    atomic_store_explicit(&partial_file, path, memory_order_release);
    for (size_t i = 0; i < COUNT_OF(endings); i++)
        if (signal(endings[i], remove_and_end) == SIG_IGN) /* as under nohup */
            signal(endings[i], SIG_IGN);
}
