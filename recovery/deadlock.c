#include "recovery/deadlock.h"

static uint64_t load(const _Atomic uint64_t *word)
{
    return atomic_load_explicit(word, memory_order_acquire);
}

uint64_t deadlock_fingerprint(const struct schedule *schedule)
{
    uint64_t sum = 0;
    for (uint32_t i = 0; i < schedule->shape.lanes; i++) {
        const struct log_progress *log = &schedule->progress[i];
        uint64_t limit = load(&log->limit), marker = load(&log->marker);
        if (limit == NOT_YET_KNOWN && marker < load(&log->wanted_marker))
            return 0;
        const uint64_t parts[] = {limit, marker, load(&log->finished), load(&log->waiting_sequence),
                                  load(&schedule->pools[i].horizon)};
        for (size_t part = 0; part < COUNT_OF(parts); part++)
            sum = (sum ^ sum >> 29) * UINT64_C(0x9e3779b97f4a7c15) + parts[part];
    }
    return sum + !sum;
}

void deadlock_check(const struct runner *self, uint64_t fingerprint)
{
    const struct schedule *schedule = self->schedule;
    const struct log_reader *reader = NULL;
    if (deadlock_fingerprint(schedule) != fingerprint)
        return;
    for (struct link *link = self->open.first; link; link = link->next) {
        const struct portion *portion = ITEM_OF(link, struct portion, in_runner);
        if (portion->shown_lsn == UINT64_MAX)
            continue; /* it was not the first during that turn */
        atomic_store_explicit(&schedule->pools[portion->log].stuck_at, fingerprint,
                              memory_order_release);
        reader = &schedule->pools[portion->log].stream.reader;
    }
    for (const struct pool *pool = schedule->pools;
         reader && pool < schedule->pools + schedule->shape.lanes; pool++)
        if (load(&pool->stuck_at) != fingerprint &&
            !atomic_load_explicit(&pool->drained, memory_order_acquire))
            return;
    if (!reader || deadlock_fingerprint(schedule) != fingerprint)
        return;
    struct failure failure;
    log_reader_damage(reader, reader->extent->start,
                      "has records that wait for other logs in a circle, in the part that starts",
                      "their checksum", &failure);
    first_failure_offer(schedule->failure, &failure);
}
