#include "logging/schemes/silor.h"

#include "platform/clock.h"

static const struct option OPTIONS[] = {
    {"epoch-ms", OPTION_COUNT, "N", 1, 1000, .initial = "2", .help = "the length of an epoch",
     .uses = USED_TO_RUN, .field = offsetof(struct silor, epoch_ms), .tested_least = 1,
     .tested_most = 2},
    {0},
};

/* Any manager ends an epoch whose time is up. An idle log still marks every epoch that is used. */
static uint64_t silor_tick(void *scheme, struct log *log, bool *again)
{
    struct silor *silor = scheme;
    uint64_t wanted = atomic_load_explicit(&silor->wanted, memory_order_relaxed);
    uint64_t start_ns = atomic_load_explicit(&silor->epoch_start_ns, memory_order_relaxed),
             now_ns = clock_now_ns();
    if (wanted >= silor_epoch(silor) && now_ns >= start_ns + silor->epoch_ms.count * NS_PER_MS &&
        atomic_compare_exchange_strong_explicit(&silor->epoch_start_ns, &start_ns, now_ns,
                                                memory_order_relaxed, memory_order_relaxed))
        atomic_fetch_add_explicit(&silor->epoch, 1, memory_order_seq_cst);
    uint64_t marker = silor_epoch(silor) - 1;
    *again = wanted > marker;
    return marker;
}

static uint32_t silor_open(void *scheme, const struct scheme_setup *setup)
{
    struct silor *silor = scheme;
    atomic_init(&silor->epoch, 1);
    return SEQUENCE_SLOT_BYTES;
}

/* Records of the epochs that every log has marked replay in any order. */
static enum verdict judge(struct replay_view *view, const struct record *record)
{
    return judge_by_marker(view, record->sequence >> TID_COUNT_BITS);
}

/* Epochs never fall within a log, but a TID's count may have carried into the next one. */
static uint64_t watermark_before(const struct record *record)
{
    uint64_t epoch = record->sequence >> TID_COUNT_BITS;
    return (epoch - (epoch > 0)) << TID_COUNT_BITS;
}

const struct scheme_description silor_scheme = {
    .name = "silor",
    .title = "Silo-R",
    .summary = "whole rows under transaction ids, made durable an epoch at a time",
    .layout = LOGS_MANY,
    .whole_rows = true, /* mutant: silor-whole-rows */
    .size = sizeof(struct silor),
    .options = OPTIONS,
    .open = silor_open,
    .tick = silor_tick,
    .pending = pending_by_marker,
    .replay =
        {
            .judge = judge,
            .waits = WAITS_FOR_NOTHING,
            .apply_rule = highest_wins,
            .watermark_before = watermark_before,
        },
};
