#include "logging/schemes/taurus.h"

#define COMMAND_RHO (16 * KIB)
#define DATA_RHO (512 * KIB)
#define MOST_LOGS_WITHOUT_DELTA 8 /* up to here, LVs in the rows are faster and still small */

/*
 * With more logs, they share these. Delta's total sets the size of the LV table, and rho must stay
 * under delta, or the floor passes the anchor and every record has to spell out every lane.
 */
#define SHARED_COMMAND_RHO (64 * KIB)
#define SHARED_COMMAND_DELTA (256 * KIB)
#define SHARED_DATA_RHO (2 * MIB)
#define SHARED_DATA_DELTA (4 * MIB)

#define MOST_BYTES (UINT64_C(1) << 60)

static const struct option OPTIONS[] = {
    {"rho", OPTION_BYTES, "BYTES", 0, MOST_BYTES, OPTION_WORDS("off", "auto"), .initial = "auto",
     .help = "how much log lies between two LV anchors",
     .details = "A record stores only how far its LV is above the last anchor. With off or 0, it "
                "stores the whole LV.",
     .uses = USED_TO_RUN, .field = offsetof(struct taurus, rho.option), .tested_least = 64,
     .tested_most = KIB},
    {"delta", OPTION_BYTES, "BYTES", 0, MOST_BYTES, OPTION_WORDS("off", "auto"), .initial = "auto",
     .help = "how far the log may go on before a row loses its own LVs",
     .details = "With off, every row always has its own. With auto, that is so for up to 8 logs.",
     .uses = USED_TO_RUN, .field = offsetof(struct taurus, delta.option), .tested_least = 1,
     .tested_most = 2 * KIB},
    {0},
};

/* An `automatic` size of 0 stands for off. */
static void settle_compression(struct compression *compression, uint64_t automatic)
{
    bool is_auto = option_is(compression->option, "auto");
    compression->on = is_auto ? automatic : !option_is(compression->option, "off");
    compression->bytes = is_auto ? automatic : compression->option.count;
}

static uint32_t open_scheme(void *scheme, const struct scheme_setup *setup)
{
    struct taurus *taurus = scheme;
    struct log_set *logs = setup->logs;
    bool commands = setup->logs_commands;
    if (logs->count > MOST_LOGS_WITHOUT_DELTA) {
        settle_compression(&taurus->rho,
                           (commands ? SHARED_COMMAND_RHO : SHARED_DATA_RHO) / logs->count);
        settle_compression(&taurus->delta,
                           (commands ? SHARED_COMMAND_DELTA : SHARED_DATA_DELTA) / logs->count);
    } else {
        settle_compression(&taurus->rho, commands ? COMMAND_RHO : DATA_RHO);
        settle_compression(&taurus->delta, 0);
    }
    taurus->rho.on &= taurus->rho.bytes > 0;
    taurus->table.shape = logs->shape;
    taurus->table.vectors = setup->orders_write_after_read ? 2 : 1;
    taurus->table.plv = logs->plv;
    taurus->table.budget = logs->options.budget;
    return (taurus->delta.on ? 1 : taurus->table.vectors * logs->count) *
           (uint32_t)sizeof(uint64_t);
}

static void close_scheme(void *scheme)
{
    lv_table_destroy(&((struct taurus *)scheme)->table);
}

static uint64_t count_lv_entries(void *scheme, uint64_t rows)
{
    struct taurus *taurus = scheme;
    return taurus->delta.on ? counter_get(&taurus->table.entries) : rows;
}

static const struct scheme_counter COUNTERS[] = {{"lv_entries", count_lv_entries}, {0}};

/*
 * Each manager keeps its own lane of the floor delta behind PLV. And each time its log has gone on by
 * delta, it raises all lanes to where PLV was before. Or a log that only trickles would hold up the
 * eviction of everything that depends on its tail.
 */
static uint64_t tick(void *scheme, struct log *log, bool *again)
{
    struct taurus *taurus = scheme;
    if (!taurus->delta.on)
        return 0;
    uint32_t lane = log->index;
    uint64_t plv = lv_lane(log->set->plv, lane), *seen = taurus->seen[lane].plv;
    lv_raise(taurus->table.floor, lane, plv - min_u64(plv, taurus->delta.bytes));
    if (plv - seen[lane] >= taurus->delta.bytes) {
        lv_table_raise_floor(&taurus->table, seen);
        lv_copy(log->set->shape, seen, log->set->plv);
    }
    return 0;
}

/* Recovery will not read the anchors before this point, so each log must get a new one. */
static void at_checkpoint(void *scheme)
{
    for (uint32_t i = 0; i < MAX_LOGS; i++)
        atomic_store_explicit(&((struct taurus *)scheme)->anchors[i].due_lsn, 0,
                              memory_order_relaxed);
}

/* An anchor is a copy of PLV. Records after it may give their LVs by how far they are above it. */
static void read_anchor(struct log_context *context, struct lv_shape shape,
                        const struct record *record)
{
    record_lv(record, shape, context->lv, context->lv);
    context->record_flags |= LV_FORM_MASK;
}

static void decode(struct replay_view *view, const struct log_context *context,
                   const struct record *record)
{
    record_lv(record, view->shape, context->lv, view->lv);
}

static uint64_t proven_durable(const struct log_context *context, uint32_t log)
{
    return context->lv[log];
}

static bool was_skipped_at_restart(const struct replay_view *view)
{
    for (uint32_t i = 0; view->incarnation->closed && i < view->shape.lanes; i++)
        if (view->lv[i] > view->incarnation->logs[i].end_lsn)
            return true;
    return false;
}

/*
 * A record may start when its LV <= RLV. If its LV is not <= ELV it is skipped, and its log goes
 * on: a later record there may have been acknowledged.
 *
 * In damaged logs skipping is unsafe, because an anchor may lie beyond what survived and hide which
 * records depend on a lost one. Salvage cuts the log there, which may cut others in turn.
 */
static enum verdict judge(struct replay_view *view, const struct record *record)
{
    enum verdict verdict = VERDICT_REPLAY;
    for (uint64_t ahead = lv_above(view->shape, view->lv, view->finished); ahead;
         ahead &= ahead - 1) {
        uint32_t lane = (uint32_t)__builtin_ctzll(ahead);
        const struct log_progress *log = &view->logs[lane];
        uint64_t needed = view->lv[lane];
        if (lane == view->log)
            needed = min_u64(needed, view->run_start);
        if (needed > view->finished[lane])
            view->finished[lane] = atomic_load_explicit(&log->finished, memory_order_acquire);
        if (needed <= view->finished[lane])
            continue;
        if (needed > atomic_load_explicit(&log->limit, memory_order_acquire))
            return view->salvaging && !was_skipped_at_restart(view) ? VERDICT_CUT : VERDICT_SKIP;
        verdict = VERDICT_WAIT;
    }
    return verdict;
}

const struct scheme_description taurus_scheme = {
    .name = "taurus",
    .title = "Taurus",
    .summary = "a log for each group of workers, ordered by LSN vectors",
    .layout = LOGS_MANY,
    .record_flags = LV_FULL, /* and the other forms, after an anchor */
    .size = sizeof(struct taurus),
    .options = OPTIONS,
    .counters = COUNTERS,
    .open = open_scheme,
    .close = close_scheme,
    .tick = tick,
    .at_checkpoint = at_checkpoint,
    .pending = pending_by_lsn,
    .replay =
        {
            .judge = judge,
            .waits = WAITS_FOR_LV,
            .read_own_record = read_anchor,
            .decode = decode,
            .proven_durable = proven_durable,
            .proof = "an anchor in another log",
        },
};
