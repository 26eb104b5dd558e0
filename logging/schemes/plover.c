#include "logging/schemes/plover.h"

static const struct option OPTIONS[] = {
    {"partition-by", OPTION_CHOICE, "WHAT", .keywords = OPTION_KEYWORDS("prefix", "row"),
     .initial = "prefix", .help = "what chooses a row's log",
     .details = "With prefix, it is the part of the key that the table names, such as TPC-C's "
                "warehouse. With row, it is a hash of the whole key.",
     .uses = USED_TO_RUN, .field = offsetof(struct plover, by_row)},
    {0},
};

/* A row belongs to one log, so each log replays on its own, up to the lowest durable GSN. */
static enum verdict judge(struct replay_view *view, const struct record *record)
{
    return judge_by_marker(view, record->sequence);
}

const struct scheme_description plover_scheme = {
    .name = "plover",
    .title = "Plover",
    .summary = "a log for each partition, ordered by global sequence numbers",
    .layout = LOGS_MANY,
    .partitioned = true,
    .reserves_under_latch = true,
    .record_flags = RECORD_CONTINUES,
    .size = sizeof(struct plover),
    .options = OPTIONS,
    .open = sequence_slots_open,
    .tick = log_clock_tick,
    .pending = pending_by_marker,
    .replay =
        {
            .judge = judge,
            .waits = WAITS_FOR_NOTHING,
            .in_log_order = true,
            .watermark_before = sequence_before,
        },
};
