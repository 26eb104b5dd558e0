#include "logging/schemes/rfa.h"

static const struct option OPTIONS[] = {
    {"passive-group-commit", OPTION_FLAG, .initial = "off",
     .help = "make every transaction wait for all logs",
     .details = "This is the scheme without remote flush avoidance.", .uses = USED_TO_RUN,
     .field = offsetof(struct rfa, passive)},
    {0},
};

static uint64_t count_remote(void *scheme, uint64_t rows)
{
    const struct rfa *rfa = scheme;
    uint64_t sum = 0;
    for (size_t i = 0; i < COUNT_OF(rfa->tallies); i++)
        sum += counter_get(&rfa->tallies[i].remote);
    return sum;
}

static const struct scheme_counter COUNTERS[] = {{"remote_txns", count_remote, false}, {0}};

static uint32_t rfa_open(void *scheme, const struct scheme_setup *setup)
{
    return SLOT_WORDS * sizeof(uint64_t);
}

/* Every lane that the record does not name gets its base. */
static void decode(struct replay_view *view, const struct log_context *context,
                   const struct record *record)
{
    struct decoder lv = {record->lv, record->body, false};
    size_t mask_bytes = (view->shape.lanes + 7) / 8;
    const uint8_t *mask = decoder_take(&lv, mask_bytes);
    uint64_t lanes = 0;
    if (!lv.bad)
        memcpy(&lanes, mask, mask_bytes);
    lanes &= lv_all_lanes(view->shape);
    view->lv[view->log] = 0;
    FOR_EACH_LANE (i, lanes)
        view->lv[i] = record->sequence - min_u64(max_u64(decoder_varint(&lv), 1), record->sequence);
    FOR_EACH_LANE (i, lv_all_lanes(view->shape) & ~lanes)
        view->lv[i] = view->lv[view->log];
    view->doubtful = lanes & ~(UINT64_C(1) << view->log);
}

/* A record needs at least what those that it depends on do, so salvage takes no rule of its own. */
static enum verdict judge(struct replay_view *view, const struct record *record)
{
    uint64_t needed = view->lv[view->log]; /* mutant: rfa-lost-base */
    FOR_EACH_LANE (i, view->doubtful)
        needed = max_u64(needed, view->lv[i]);
    return judge_by_marker(view, needed); /* mutant: rfa-marker */
}

static enum verdict judge_in_log_order(struct replay_view *view, const struct record *record)
{
    uint64_t base = view->lv[view->log];
    enum verdict verdict = judge(view, record);
    /* mutant: rfa-after-base */
    return verdict == VERDICT_REPLAY ? judge_by_sequence(view, record, base) : verdict;
}

/* Each write is applied as it comes, with no lock, copy or sort. */
static const struct replay_order BY_LOG = {
    .judge = judge_in_log_order,
    .waits = WAITS_FOR_SEQUENCE,
    .in_log_order = true,
    .decode = decode,
};

const struct scheme_description rfa_scheme = {
    .name = "rfa",
    .title = "RFA",
    .summary = "global sequence numbers; a local transaction waits for its own log alone",
    .layout = LOGS_MANY,
    .reserves_under_latch = true,
    .commits_locally = true,
    .record_flags = LV_ABOVE,
    .size = sizeof(struct rfa),
    .options = OPTIONS,
    .counters = COUNTERS,
    .open = rfa_open,
    .tick = log_clock_tick,
    .pending = pending_by_clock,
    .replay =
        {
            .judge = judge, /* mutant: rfa-judge */
            .waits = WAITS_FOR_NOTHING,
            .apply_rule = highest_wins,
            .watermark_before = sequence_before,
            .decode = decode,
        },
    .changes_by_row = true,
    .narrow_replay = &BY_LOG,
};
