#include "logging/schemes/lv_words.h"

void lv_words_attach(struct words_txn *txn, const struct batches *batches, uint32_t vectors)
{
    uint32_t logs = batches->logs->count;
    *txn = (struct words_txn){batches, coarse_words(logs), lv_words_per_row(logs, vectors),
                              .has_unnamed = false};
}

/* ---- Readers ---- */

static bool replace(uint64_t *at, uint64_t *old, uint64_t word)
{
    PAUSE("lv_words.joining");
    return word == *old ||
           __atomic_compare_exchange_n(at, old, word, false, __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE);
}

/* Raises word `i` of a shared coarse LV. It is not written if it covers those lanes already. */
static void raise_coarse(const struct batches *batches, uint64_t *coarse, uint32_t i,
                         uint64_t lanes)
{
    uint64_t old = word_load(coarse + i);
    while (!replace(coarse + i, &old, coarse_max(old, lanes, batches_open(batches, i)))) {
    }
}

void lv_words_add_reader(const struct words_txn *txn, uint64_t *slot, uint64_t reader)
{
    uint64_t *readers = slot_readers(txn, slot), first = word_load(readers);
    uint32_t log = word_lane(reader);
    while (!first || word_lane(first) == log)
        if (replace(readers, &first, max_u64(first, reader)))
            return;
    raise_coarse(txn->batches, readers + 1, log / LANES_PER_WORD,
                 batches_covering(txn->batches, log, word_lsn(reader)));
}

/* ---- Guards ---- */

void lv_words_fold_guard(const struct words_txn *txn, const uint64_t *slot, struct sparse_lv *lv)
{
    struct lv_shape shape = txn->batches->logs->shape;
    const uint64_t *whole = slot + txn->slot_words;
    lv->raised |= lv_above(shape, whole, lv->lanes);
    lv_fold(shape, lv->lanes, whole);
}

void lv_words_merge_writers(const struct words_txn *txn, uint64_t *guard, const uint64_t *from)
{
    struct lv_shape shape = txn->batches->logs->shape;
    uint64_t writer = word_load(from);
    if (!writer)
        return;
    struct sparse_lv lv;
    lv.raised = 0;
    memset(lv.lanes, 0, shape.lanes * sizeof *lv.lanes);
    if (writer == WORD_WHOLE_LV) {
        lv_words_fold_guard(txn, from, &lv);
    } else {
        uint64_t needs[MAX_COARSE_WORDS] = {0};
        for (uint32_t i = 0; i < txn->width; i++) {
            uint64_t stamped = word_load(from + 1 + i);
            needs[i] = coarse_pending(stamped, batches_open(txn->batches, i));
        }
        /* In the writer's own log, its record is the last that it needs. */
        needs[word_lane(writer) / LANES_PER_WORD] &= ~coarse_lane_mask(word_lane(writer));
        lv.raised = batches_fold(txn->batches, needs, lv.lanes);
        sparse_raise(&lv, writer);
    }
    FOR_EACH_LANE (lane, lv.raised)
        lv_raise(guard + txn->slot_words, (uint32_t)lane, lv.lanes[lane]);
    word_store(guard, WORD_WHOLE_LV);
}

void lv_words_merge_readers(const struct words_txn *txn, uint64_t *guard, uint64_t *from)
{
    const uint64_t *readers = slot_readers(txn, from);
    uint64_t first = word_load(readers);
    if (!first)
        return;
    lv_words_add_reader(txn, guard, first);
    for (uint32_t i = 0; i < txn->width; i++)
        raise_coarse(txn->batches, slot_readers(txn, guard) + 1, i, word_load(readers + 1 + i));
}
