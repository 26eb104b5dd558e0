#include "cli/output/timeline.h"

#include "cli/simulation.h"
#include "platform/clock.h"
#include "platform/mutex.h"
#include "platform/thread.h"
#include "platform/wait.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

struct timeline {
    const char *path;
    FILE *file;
    taurus_db *db;
    uint64_t period_ns, began_ns;
    struct timespec began_date;

    pthread_t thread;
    bool has_thread;
    struct event stopping;

    struct mutex mutex; /* over the rest */
    enum { UNWRITTEN, WRITING, STOPPED } state;
    int error;                           /* the first */
    uint64_t line_ns, sample_ns, due_ns; /* the last line, the last sample, and the next */

    struct driver *driver; /* during a leg */
    bool is_warm_up;
    uint64_t committed, aborts, earlier_aborts; /* the first two are the measured run's */
    uint64_t checkpoint_bytes, checkpoint_ns;   /* of those that have ended */
    struct latencies recent;
};

/* ---- Lines. The mutex is held. ---- */

/* One simulated thread's clock may be a little behind another's. */
static uint64_t line_time(struct timeline *self)
{
    return self->line_ns = max_u64(self->line_ns, clock_now_ns());
}

/* Takes over `facts`. Each line is one write, so that a crash leaves whole lines. */
static void write_line(struct timeline *self, uint64_t at_ns, json_t *facts)
{
    json_t *line = json_pack("{s:f}", "t", (double)(at_ns - self->began_ns) / NS_PER_S);
    if (json_object_update_new(line, facts) != 0 ||
        (simulation && json_object_set_new(line, "simulated", json_true()) != 0))
        self->error = self->error ? self->error : ENOMEM;
    if (!self->error && (json_dumpf(line, self->file, JSON_REAL_PRECISION(13)) != 0 ||
                         fputc('\n', self->file) == EOF || fflush(self->file) != 0))
        self->error = errno ? errno : EIO;
    json_decref(line);
}

/* By the date, a restart's timeline can be put after that of the run that crashed. */
static void begin_writing(struct timeline *self)
{
    self->state = WRITING;
    if (ftruncate(fileno(self->file), 0) != 0 && errno != EINVAL) /* EINVAL: a pipe */
        self->error = errno;
    double date = (double)self->began_date.tv_sec + (double)self->began_date.tv_nsec / NS_PER_S;
    write_line(self, self->began_ns,
               json_pack("{s:s, s:o}", "event", "begin", "unix_time",
                         simulation ? json_null() : json_real(date)));
}

static json_int_t growth(const struct timeline *self, const char *name, uint64_t *last)
{
    uint64_t before = *last;
    *last = engine_stat(self->db, name);
    return (json_int_t)(*last - before);
}

static json_t *describe_event(struct timeline *self, const char *event)
{
    if (strcmp(event, "checkpoint_end") != 0)
        return json_pack("{s:s}", "event", event);
    json_int_t bytes = growth(self, "checkpoint_bytes", &self->checkpoint_bytes);
    double seconds = (double)growth(self, "checkpoint_ns", &self->checkpoint_ns) / NS_PER_S;
    return json_pack("{s:s, s:I, s:f}", "event", event, "bytes", bytes, "seconds", seconds);
}

static void write_event(struct timeline *self, const char *event)
{
    if (self->state == UNWRITTEN)
        begin_writing(self);
    if (self->state == WRITING)
        write_line(self, line_time(self), describe_event(self, event));
}

static json_t *lags(const struct timeline *self)
{
    json_t *list = json_array();
    for (uint32_t log = 0; log < engine_stat(self->db, "log_managers"); log++) {
        char name[64];
        snprintf(name, sizeof name, "lag_bytes_of_log_%u", log);
        if (json_array_append_new(list, json_integer((json_int_t)engine_stat(self->db, name)))) {
            json_decref(list);
            return NULL;
        }
    }
    return list;
}

static void write_sample(struct timeline *self)
{
    if (self->state != WRITING)
        return;
    latencies_clear(&self->recent);
    if (self->driver)
        driver_take_recent(self->driver, &self->recent);
    uint64_t now_ns = line_time(self), acknowledged = latencies_count(&self->recent);
    double seconds = (double)(now_ns - self->sample_ns) / NS_PER_S;
    self->sample_ns = now_ns;
    if (self->driver && !self->is_warm_up) {
        self->committed += acknowledged;
        self->aborts = engine_stat(self->db, "aborts") - self->earlier_aborts;
    }
    json_t *sample = json_object();
    const struct {
        const char *key;
        json_t *value;
    } facts[] = {
        {"committed", json_integer((json_int_t)self->committed)},
        {"aborts", json_integer((json_int_t)self->aborts)},
        {"throughput", json_real(seconds > 0 ? (double)acknowledged / seconds : 0)},
        {"latency_us", latency_quantiles(&self->recent)},
        {"lag_bytes", lags(self)},
        {"total_writes", json_integer((json_int_t)engine_stat(self->db, "total_writes"))},
        {"loaded_rows", json_integer((json_int_t)engine_stat(self->db, "loaded_rows"))},
        {"replayed", json_integer((json_int_t)engine_stat(self->db, "replayed"))},
    };
    for (size_t i = 0; i < COUNT_OF(facts); i++)
        if (json_object_set_new(sample, facts[i].key, facts[i].value) != 0 && !self->error)
            self->error = ENOMEM;
    write_line(self, now_ns, sample);
}

/* ---- The threads that write them ---- */

/* After a late sample, the beat does not try to catch up. */
static void *take_samples(void *argument)
{
    struct timeline *self = argument;
    mutex_lock(&self->mutex);
    while (self->state != STOPPED) {
        uint32_t prepared = event_prepare(&self->stopping);
        uint64_t due_ns = self->due_ns, now_ns = clock_now_ns();
        if (now_ns >= due_ns) {
            write_sample(self);
            due_ns = self->due_ns =
                max_u64(due_ns + self->period_ns, clock_now_ns() + self->period_ns / 2);
        }
        mutex_unlock(&self->mutex);
        event_wait(&self->stopping, prepared, due_ns);
        mutex_lock(&self->mutex);
    }
    mutex_unlock(&self->mutex);
    return NULL;
}

void timeline_event(struct timeline *self, const char *event)
{
    if (!self)
        return;
    mutex_lock(&self->mutex);
    write_event(self, event);
    mutex_unlock(&self->mutex);
}

static void on_engine_event(void *self, const char *event)
{
    timeline_event(self, event);
}

void timeline_begin_leg(struct timeline *self, struct driver *driver, bool is_warm_up)
{
    if (!self)
        return;
    mutex_lock(&self->mutex);
    write_event(self, is_warm_up ? "warmup_begin" : "run_begin");
    self->driver = driver;
    self->is_warm_up = is_warm_up;
    self->earlier_aborts = engine_stat(self->db, "aborts");
    self->sample_ns = self->line_ns;
    self->due_ns = self->line_ns + self->period_ns;
    mutex_unlock(&self->mutex);
}

void timeline_end_leg(struct timeline *self)
{
    if (!self)
        return;
    mutex_lock(&self->mutex);
    write_sample(self);
    write_event(self, self->is_warm_up ? "warmup_end" : "run_end");
    self->driver = NULL;
    mutex_unlock(&self->mutex);
}

/* ---- Opening and closing ---- */

static bool is_same_file(FILE *one, FILE *other)
{
    struct stat a, b;
    return other && fstat(fileno(one), &a) == 0 && fstat(fileno(other), &b) == 0 &&
           S_ISREG(a.st_mode) && a.st_dev == b.st_dev && a.st_ino == b.st_ino;
}

enum status timeline_open(struct timeline **timeline, const struct report *report, taurus_db *db,
                          struct failure *failure)
{
    const char *path = argument_text(report->arguments, "timeline", NULL);
    struct option_value period;
    TRY(argument_value(report->arguments, "sample-ms", &period, failure));
    if (!path)
        return STATUS_OK;
    struct timeline *self = *timeline = calloc(1, sizeof *self);
    if (!self)
        return fail_memory(failure, "the timeline");
    mutex_init(&self->mutex);
    self->path = path;
    self->db = db;
    self->period_ns = (uint64_t)(period.real * NS_PER_MS);
    self->file = fopen(path, "a");
    if (!self->file)
        return fail_io(failure, "write", path, errno);
    if (is_same_file(self->file, report->copy) || is_same_file(self->file, stdout))
        return FAIL(failure, STATUS_INVALID,
                    "%s would get both the timeline and the report" ADVICE "name another file",
                    path);
    timespec_get(&self->began_date, TIME_UTC);
    self->began_ns = self->line_ns = self->sample_ns = clock_now_ns();
    self->due_ns = self->began_ns + self->period_ns;
    TRY(engine_status(db, taurus_watch(db, on_engine_event, self), failure));
    TRY(thread_start(&self->thread, "timeline", take_samples, self, failure));
    self->has_thread = true;
    return STATUS_OK;
}

void timeline_stop(struct timeline *self, const char *event)
{
    if (!self)
        return;
    mutex_lock(&self->mutex);
    if (event) {
        write_sample(self);
        write_event(self, event);
    }
    self->state = STOPPED;
    bool joins = self->has_thread;
    self->has_thread = false;
    mutex_unlock(&self->mutex);
    event_signal(&self->stopping);
    if (joins)
        thread_join(self->thread);
}

enum status timeline_status(const struct timeline *self, struct failure *failure)
{
    return self && self->error ? fail_io(failure, "write", self->path, self->error) : STATUS_OK;
}

void timeline_free(struct timeline *self)
{
    if (!self)
        return;
    assert(self->state == STOPPED);
    if (self->file)
        fclose(self->file);
    mutex_destroy(&self->mutex);
    free(self);
}
