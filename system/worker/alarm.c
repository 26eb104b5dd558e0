/*
 * A worker's descriptor for event loops, which becomes readable when a poll may acknowledge something.
 *
 * After each of the worker's calls, its alarm gets a copy of the backlog's cue, and is armed. Whoever
 * flushes a log rings the armed alarms whose cues have then come, or all of them if the logs have failed.
 *
 * Invariants:
 *   - An alarm is armed just while it is in the workers' list, and one that has rung is not armed.
 *   - Other threads read the alarm's copy, under the alarm_mutex, and never the tickets in the backlog.
 *   - No flush is missed. The worker arms, fences and looks at the logs. A flusher moves its log,
 *     fences and looks at the alarms. So at least one of them sees what the other did.
 */
#include "system/worker/private.h"

/* The workers' alarm_mutex is held in these three. */

static void disarm(taurus_worker *worker)
{
    struct workers *workers = worker->workers;
    if (!worker->alarm.armed)
        return;
    worker->alarm.armed = false;
    list_remove(&workers->alarms, &worker->alarm.link);
    atomic_store_explicit(&workers->has_alarms, workers->alarms.first != NULL,
                          memory_order_relaxed);
}

static void ring_if_due(taurus_worker *worker)
{
    struct alarm *alarm = &worker->alarm;
    struct log_set *logs = &worker->engine->logs;
    assert(alarm->armed && !alarm->has_rung);
    uint64_t awaited = alarm->cue.ticket ? backlog_awaited_logs(&worker->backlog, alarm->cue) : 0;
    bool has_come = alarm->cue.ticket && !awaited;
    if (has_come || log_set_failed(logs)) {
        disarm(worker);
        descriptor_ring(&alarm->descriptor);
        alarm->has_rung = true;
    } else if (alarm->is_hurried) {
        log_set_notify(logs, awaited | variant.scheme->pending(logs, alarm->cue.ticket), true);
    }
}

static void arm(taurus_worker *worker)
{
    struct workers *workers = worker->workers;
    if (worker->alarm.armed)
        return;
    worker->alarm.armed = true;
    list_append(&workers->alarms, &worker->alarm.link);
    atomic_store_explicit(&workers->has_alarms, true, memory_order_relaxed);
}

void workers_ring_alarms(void *context)
{
    struct workers *workers = context;
    if (!atomic_load_explicit(&workers->has_alarms, memory_order_relaxed))
        return;
    mutex_lock(&workers->alarm_mutex);
    for (struct link *link = workers->alarms.first, *next; link; link = next) {
        next = link->next;
        ring_if_due(ITEM_OF(link, taurus_worker, alarm.link));
    }
    mutex_unlock(&workers->alarm_mutex);
}

static void copy_cue(struct alarm *alarm, const struct backlog *backlog)
{
    struct cue cue = backlog_cue(backlog);
    memcpy(alarm->ticket, cue.ticket, ticket_words(backlog->logs) * sizeof *cue.ticket);
    alarm->cue.ticket = alarm->ticket;
    if (cue.positions) { /* mutant: alarm-positions */
        alarm->positions = *cue.positions;
        alarm->cue.positions = &alarm->positions;
    }
}

void worker_set_alarm(taurus_worker *worker)
{
    struct alarm *alarm = &worker->alarm;
    mutex_lock(&worker->workers->alarm_mutex);
    if (alarm->has_rung)
        descriptor_silence(&alarm->descriptor);
    alarm->has_rung = false;
    alarm->is_hurried = worker_is_hurried(worker);
    alarm->cue = (struct cue){0};
    if (backlog_has_tickets(&worker->backlog))
        copy_cue(alarm, &worker->backlog);
    arm(worker);
    /* Pairs with the fence after each flush: that sees the alarm, or this sees the flush. */
    atomic_thread_fence(memory_order_seq_cst);
    ring_if_due(worker);
    mutex_unlock(&worker->workers->alarm_mutex);
}

void worker_close_alarm(taurus_worker *worker)
{
    if (!worker->has_alarm)
        return;
    mutex_lock(&worker->workers->alarm_mutex);
    disarm(worker);
    mutex_unlock(&worker->workers->alarm_mutex);
    descriptor_close(&worker->alarm.descriptor);
    worker->has_alarm = worker->alarm.has_rung = false;
}

taurus_status taurus_worker_descriptor(taurus_worker *worker, int *descriptor)
{
    *descriptor = -1;
    if (worker_begin_call(worker) != STATUS_OK)
        return TAURUS_INVALID;
    int error = worker->has_alarm ? 0 : descriptor_open_bell(&worker->alarm.descriptor);
    if (error)
        return worker_end_call(
            worker, fail_io(&worker->output.failure, "make", "a worker's descriptor", -error));
    worker->has_alarm = true;
    *descriptor = worker->alarm.descriptor.fd;
    return worker_end_call(worker, STATUS_OK);
}
