#include "logging/schemes/central.h"

#include "logging/schemes/lv_replay.h"

/* Flushers take at most this share of the CPUs, unless their number is given. */
#define CPUS_PER_FLUSHER 4

/* The disks stand idle at the start of each flush, so a flush under full load must be long. */
#define RING_PER_STRIPE (4 * MIB)

static const struct option OPTIONS[] = {
    {"combine", OPTION_CHOICE, "WHEN", .keywords = OPTION_KEYWORDS("auto", "always", "never"),
     .initial = "auto", .help = "when workers share one reservation of log space",
     .details = "With auto, they do when many commit at once, unless a transaction has a hot row.",
     .uses = USED_TO_RUN, .field = offsetof(struct central, combining)},
    {"flushers", OPTION_COUNT, "N", 1, MAX_GANG, OPTION_KEYWORDS("auto"), .initial = "auto",
     .help = "the most threads that copy and checksum a flush",
     .details = "With auto, there is one for each stripe, up to a quarter of the CPUs.",
     .uses = USED_TO_RUN, .field = offsetof(struct central, flusher_count), .tested_least = 2,
     .tested_most = 5},
    {"flush-block", OPTION_BYTES, "BYTES", 256, LOG_BLOCK_BYTES, .initial = "256K",
     .help = "how much of a flush one flusher takes at a time",
     .details = "Each such part is a block of the log, and is padded to 4K.", .uses = USED_TO_RUN,
     .field = offsetof(struct central, block_bytes), .tested_least = 256, .tested_most = 4 * KIB},
    {0},
};

static uint32_t open_scheme(void *scheme, const struct scheme_setup *setup)
{
    struct central *central = scheme;
    if (option_is(central->flusher_count, "auto")) {
        uint64_t most = max_u64(cpus_usable() / CPUS_PER_FLUSHER, 1);
        central->flusher_count = (struct option_value){.count = min_u64(setup->stripes, most)};
    }
    log_flushers_init(&central->flushers, &setup->logs->logs[0],
                      (uint32_t)central->flusher_count.count, central->block_bytes.count);
    return (setup->orders_write_after_read ? 2 : 1) * (uint32_t)sizeof(uint64_t);
}

static uint64_t count_combined(void *scheme, uint64_t rows)
{
    return log_combiner_saved(&((struct central *)scheme)->combiner);
}

static uint64_t count_shared_blocks(void *scheme, uint64_t rows)
{
    return counter_get(&((struct central *)scheme)->flushers.shared_blocks);
}

static const struct scheme_counter COUNTERS[] = {
    {"combined_records", count_combined, false},
    {"shared_blocks", count_shared_blocks, false},
    {0},
};

const struct scheme_description central_scheme = {
    .name = "central",
    .title = "Central",
    .summary = "one striped log with combined reservations, replayed by many threads",
    .layout = LOGS_STRIPED,
    .ring_per_stripe = RING_PER_STRIPE,
    .reserves_under_latch = true,
    .record_flags = LV_FULL,
    .size = sizeof(struct central),
    .options = OPTIONS,
    .counters = COUNTERS,
    .open = open_scheme,
    .pending = pending_by_lsn,
    .replay = {.judge = lv_replay_judge, .waits = WAITS_FOR_LV, .decode = lv_replay_decode},
};
