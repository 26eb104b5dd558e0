#include "cli/output/progress.h"

#include "cli/output/text.h"
#include "cli/simulation.h"
#include "platform/clock.h"
#include "platform/thread.h"

#include <inttypes.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

#define TICK_NS (100 * NS_PER_MS)
#define STATUS_NS (10 * NS_PER_S)
#define CLEAR_REST "\033[K"

enum status progress_init(struct progress *progress, const struct arguments *arguments,
                          struct failure *failure)
{
    const char *terminal = getenv("TERM");
    bool can_draw = isatty(STDERR_FILENO) && !(terminal && strcmp(terminal, "dumb") == 0);
    *progress = (struct progress){.style = PROGRESS_OFF, .status_ns = STATUS_NS};
    struct option_value how;
    TRY(argument_value(arguments, "progress", &how, failure));
    if (option_is(how, "json"))
        progress->style = PROGRESS_JSON;
    else if (option_is(how, "status"))
        progress->style = PROGRESS_STATUS;
    else if (option_is(how, "auto") && can_draw)
        progress->style = PROGRESS_LINE;
    return STATUS_OK;
}

static void describe(const struct progress *progress, double seconds, char *text, size_t capacity)
{
    double loaded = (double)engine_stat(progress->db, "loaded_rows");
    double replayed = (double)engine_stat(progress->db, "replayed");
    if (progress->step == STEP_RUN) {
        double committed = (double)driver_committed(progress->driver);
        snprintf(text, capacity, ", %s transactions, %s a second", as_count(committed).text,
                 as_count(committed / seconds).text);
    } else if (progress->step == STEP_LOAD) {
        snprintf(text, capacity, ", %s of about %s rows", as_count(loaded).text,
                 as_count((double)progress->rows_to_load).text);
    } else if (progress->step == STEP_RECOVER) {
        snprintf(text, capacity, ", %s rows loaded, %s records replayed", as_count(loaded).text,
                 as_count(replayed).text);
    }
}

/* Asking the engine would change what a simulation does. */
static void describe_simulation(char *text, size_t capacity)
{
    if (simulation->seconds() >= 0)
        snprintf(text, capacity, ", %s simulated", as_time(simulation->seconds()).text);
}

static void draw_line(const struct progress *progress, double seconds)
{
    char detail[128] = "";
    if (progress->stop && atomic_load_explicit(progress->stop, memory_order_relaxed))
        snprintf(detail, sizeof detail, ", stopping (Ctrl-C again quits at once)");
    else if (simulation)
        describe_simulation(detail, sizeof detail);
    else
        describe(progress, seconds, detail, sizeof detail);
    char line[192];
    snprintf(line, sizeof line, "%s: %.1f s%s", progress->label, seconds, detail);
    struct winsize size;
    bool sized = ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0;
    fprintf(stderr, "\r%.*s" CLEAR_REST, sized ? size.ws_col - 1 : 79, line);
}

static void print_total_writes(const struct progress *progress)
{
    fprintf(stderr, "{\"total_writes\": %" PRIu64 "%s}\n",
            engine_stat(progress->db, "total_writes"), simulation ? ", \"simulated\": true" : "");
}

/* As YCSB's client starts its status lines. The rate is that since the last line. */
static void print_status(struct progress *progress)
{
    struct timespec time;
    struct tm local;
    char date[32];
    timespec_get(&time, TIME_UTC);
    strftime(date, sizeof date, "%Y-%m-%d %H:%M:%S", localtime_r(&time.tv_sec, &local));

    uint64_t now = clock_now_ns(), committed = driver_committed(progress->driver);
    char rate[64] = "";
    if (committed > 0)
        snprintf(rate, sizeof rate, " %.2f current ops/sec;",
                 (double)(committed - progress->status_committed) * NS_PER_S /
                     (double)max_u64(now - progress->drawn_ns, 1));
    fprintf(stderr, "%s:%03d %" PRIu64 " sec: %" PRIu64 " operations;%s%s\n", date,
            (int)(time.tv_nsec / NS_PER_MS), (now - progress->began_ns) / NS_PER_S, committed, rate,
            simulation ? " (simulated)" : "");
    progress->drawn_ns = now;
    progress->status_committed = committed;
}

/* For the styles that print whole lines, and only while a run lasts. */
static void print_sample(struct progress *progress)
{
    if (progress->style == PROGRESS_JSON)
        print_total_writes(progress);
    else
        print_status(progress);
}

/* False if the step ends first. */
static bool await_tick(struct progress *progress, uint64_t tick_ns)
{
    for (;;) {
        uint32_t prepared = event_prepare(&progress->finishing);
        if (atomic_load_explicit(&progress->finished, memory_order_relaxed))
            return false;
        if (clock_now_ns() >= tick_ns)
            return true;
        event_wait(&progress->finishing, prepared, tick_ns);
    }
}

static void *show(void *argument)
{
    struct progress *progress = argument;
    uint64_t start_ns = clock_now_ns();
    uint64_t period_ns = progress->style == PROGRESS_STATUS ? progress->status_ns : TICK_NS;
    for (uint64_t tick_ns = start_ns + period_ns; await_tick(progress, tick_ns);) {
        uint64_t now = clock_now_ns();
        if (progress->style != PROGRESS_LINE)
            print_sample(progress);
        else
            draw_line(progress, (double)(now - start_ns) / NS_PER_S);
        tick_ns = max_u64(tick_ns + period_ns, now + period_ns / 2);
    }
    return NULL;
}

/* A thread of its own would go by virtual time, and take a simulated CPU. */
static void show_between_turns(void *argument)
{
    struct progress *progress = argument;
    uint64_t now = clock_host_ns();
    if (now < progress->drawn_ns + TICK_NS)
        return;
    progress->drawn_ns = now;
    draw_line(progress, (double)(now - progress->began_ns) / NS_PER_S);
}

static bool has_thread(const struct progress *progress)
{
    return !simulation || progress->style != PROGRESS_LINE;
}

void progress_begin(struct progress *progress, enum step step, const char *label)
{
    if (progress->style == PROGRESS_OFF || (progress->style != PROGRESS_LINE && step != STEP_RUN))
        return;
    progress->step = step;
    progress->label = label;
    if (!has_thread(progress)) {
        progress->began_ns = progress->drawn_ns = clock_host_ns();
        progress->showing = true;
        draw_line(progress, 0);
        simulation->watch(show_between_turns, progress);
        return;
    }
    atomic_store_explicit(&progress->finished, false, memory_order_relaxed);
    progress->status_committed = 0;
    if (progress->style == PROGRESS_STATUS)
        progress->began_ns = progress->drawn_ns = clock_now_ns();
    if (progress->style != PROGRESS_LINE)
        print_sample(progress);
    struct failure ignored; /* the work matters more than its display */
    progress->showing =
        thread_start(&progress->thread, "progress", show, progress, &ignored) == STATUS_OK;
}

void progress_end(struct progress *progress)
{
    if (!progress->showing)
        return;
    progress->showing = false;
    if (has_thread(progress)) {
        atomic_store_explicit(&progress->finished, true, memory_order_relaxed);
        event_signal(&progress->finishing);
        thread_join(progress->thread);
    } else {
        simulation->watch(NULL, NULL);
    }
    if (progress->style != PROGRESS_LINE)
        print_sample(progress);
    else
        fputs("\r" CLEAR_REST, stderr);
}
