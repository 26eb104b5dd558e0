#include "logging/schemes/lv_words.h"

/* ---- Readers ---- */

static uint32_t logs_of(uint64_t readers)
{
    return readers & SEVERAL_LOGS ? (uint32_t)readers : 1U << word_lane(readers) % READER_BITS;
}

static uint32_t batch_of(uint64_t readers)
{
    return (readers >> READER_BITS) % BATCH_NAMES;
}

void lv_words_fold_several(const struct batches *batches, uint64_t readers, struct sparse_lv *lv)
{
    uint64_t logs = logs_of(readers);
    logs = (logs | logs << READER_BITS) & lv_all_lanes(batches->logs->shape);
    batches_fold_end(batches, batch_of(readers), logs, lv->lanes);
    lv->raised |= logs;
}

/* Any batch that is open now covers both. It keeps the one that it has, to spare a busy row a write. */
static uint64_t both_readers(const struct batches *batches, uint32_t log, uint64_t old,
                             uint64_t more)
{
    if (!old || (!((old | more) & SEVERAL_LOGS) && word_lane(old) == word_lane(more)))
        return max_u64(old, more);
    uint32_t batch = batch_of(old);
    /* mutant: readers-batch */
    if (!(old & SEVERAL_LOGS) || batch != batches_open_name(batches, batch / BATCH_NUMBERS))
        batch = batches_open_name(batches, log);
    /* mutant: readers-logs */
    return SEVERAL_LOGS | (uint64_t)batch << READER_BITS | logs_of(old) | logs_of(more);
}

void lv_words_add_readers(const struct batches *batches, uint32_t log, struct words_slot *slot,
                          uint64_t readers)
{
    uint64_t old = word_load(&slot->readers), both;
    do {
        both = readers ? both_readers(batches, log, old, readers) : old;
        PAUSE("lv_words.joining");
    } while (both != old && !__atomic_compare_exchange_n(&slot->readers, &old, both, false,
                                                         __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE));
}

/* ---- Guards ---- */

void lv_words_fold_deleters(const struct batches *batches, const struct words_slot *guard,
                            struct sparse_lv *lv)
{
    struct lv_shape shape = batches->logs->shape;
    /* Only these lanes: another may rise meanwhile, and must not be folded without its bit. */
    uint64_t above = lv_above(shape, guard->deleters, lv->lanes);
    lv->raised |= above;
    FOR_EACH_LANE (lane, above)
        lv->lanes[lane] = word_load(&guard->deleters[lane]);
}

void lv_words_add_deleters(const struct batches *batches, struct words_slot *guard,
                           const struct words_slot *from)
{
    uint32_t logs = batches->logs->count;
    uint64_t writer = word_load(&from->writer);
    if (!writer)
        return;
    struct sparse_lv lv;
    lv.raised = 0;
    memset(lv.lanes, 0, logs * sizeof *lv.lanes);
    if (writer == HAS_DELETERS) {
        lv_words_fold_deleters(batches, from, &lv);
    } else {
        uint64_t needs[COARSE_WORDS] = {0};
        lv_words_fold_needs(batches, from, needs);
        lv.raised = batches_fold(batches, needs, lv.lanes); /* mutant: deleters-needs */
        lv.lanes[word_lane(writer)] = 0; /* there, its own record is the last that it needs */
        sparse_raise(&lv, writer);       /* mutant: guard-deleters */
    }
    FOR_EACH_LANE (lane, lv.raised)
        lv_raise(guard->deleters, (uint32_t)lane, lv.lanes[lane]);
    word_store(&guard->writer, HAS_DELETERS);
}
