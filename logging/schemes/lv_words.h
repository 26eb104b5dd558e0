/*
 * Row LVs that are small, and are folded without reading what another worker writes often. An LV does
 * two jobs, and a row keeps a part for each.
 *
 *   Order in replay needs only the direct predecessors, since each of those waits for its own. So a
 *   row has a word with the log and the LSN of its writer, and a record names the writers that it met.
 *   Recovery skips a record if one that it names is lost or skipped.
 *
 *   The acknowledgement needs all that is not durable, through any chain, but too much only delays it.
 *   So a row has its writer's *needs*, a coarse LV (batches.h). They cover the writer's own record,
 *   every lane of that record's LV, and the needs of the writers that it names.
 *
 * So once a transaction's needs are durable, nothing that recovery looks at for it can be lost, and it
 * is never skipped. A writer with no needs left is such a record, and need not be named.
 *
 * Readers matter only to the order. A word has the last reader in the first log that read the row, and
 * a coarse LV has those in other logs.
 *
 * A guard stands for many deleters, so it has a whole LV in place of a writer, as in the paper. That
 * covers each deleter and its needs.
 */
#pragma once

#include "logging/schemes/batches.h"

/* In place of a guard's writer, once it has an LV. */
#define WORD_WHOLE_LV UINT64_MAX

/* An LV that has started from zero, and knows which lanes have risen. */
struct sparse_lv {
    uint64_t raised;
    uint64_t lanes[MAX_LOGS];
};

/*
 * One worker's part. A slot is the writer's word and needs, then the readers' word and coarse LV if
 * they are kept, and in a guard the whole LV.
 */
struct words_txn {
    const struct batches *batches;
    uint32_t width;      /* of a coarse LV, in words */
    uint32_t slot_words; /* of a row */
    bool has_unnamed;    /* it has met more writers with needs than a record can name */
    uint64_t word;       /* its own, once it has reserved */
    uint64_t needs[MAX_COARSE_WORDS];
    uint64_t settled_needs[MAX_COARSE_WORDS];
    struct predecessors named;
};

/* For a row with that many LVs, which is 1 or 2. */
static inline uint32_t lv_words_per_row(uint32_t logs, uint32_t vectors)
{
    return vectors * (1 + coarse_words(logs));
}

void lv_words_attach(struct words_txn *txn, const struct batches *batches, uint32_t vectors);

static inline uint64_t word_load(const uint64_t *at)
{
    /* Pairs with each store to a slot, which follows the reservations and batches that it names. */
    return __atomic_load_n(at, __ATOMIC_ACQUIRE);
}

static inline void word_store(uint64_t *at, uint64_t word)
{
    __atomic_store_n(at, word, __ATOMIC_RELEASE);
}

ALWAYS_INLINE void sparse_raise(struct sparse_lv *lv, uint64_t word)
{
    uint32_t lane = word_lane(word);
    lv->raised |= UINT64_C(1) << lane;
    lv->lanes[lane] = max_u64(lv->lanes[lane], word_lsn(word));
}

static inline uint64_t *slot_readers(const struct words_txn *txn, uint64_t *slot)
{
    return slot + 1 + txn->width;
}

ALWAYS_INLINE void lv_words_begin(struct words_txn *txn, struct sparse_lv *lv)
{
    FOR_EACH_LANE (lane, lv->raised)
        lv->lanes[lane] = 0;
    lv->raised = 0;
    memset(txn->needs, 0, sizeof txn->needs);
    txn->named.count = 0;
    txn->has_unnamed = false;
}

void lv_words_fold_guard(const struct words_txn *txn, const uint64_t *slot, struct sparse_lv *lv);

/* Returns false if the record has no room for it. */
ALWAYS_INLINE bool lv_words_name(struct words_txn *txn, uint64_t writer)
{
    struct predecessors *named = &txn->named;
    for (uint32_t i = named->count; i-- > 0;)
        if (named->words[i] == writer)
            return true;
    if (UNLIKELY(named->count == MAX_PREDECESSORS))
        return false;
    named->words[named->count++] = writer;
    return true;
}

ALWAYS_INLINE void lv_words_fold_writer(struct words_txn *txn, const uint64_t *slot,
                                        struct sparse_lv *lv)
{
    uint64_t writer = word_load(slot), any_needs = 0;
    if (!writer)
        return;
    if (UNLIKELY(writer == WORD_WHOLE_LV)) {
        lv_words_fold_guard(txn, slot, lv);
        return;
    }
    for (uint32_t i = 0; i < txn->width; i++) {
        uint64_t stamped = word_load(slot + 1 + i), open = batches_open(txn->batches, i);
        uint64_t needs = coarse_pending(stamped, open);
        txn->needs[i] = coarse_max(txn->needs[i], needs, open);
        any_needs |= needs;
    }
    if (any_needs && !txn->has_unnamed && LIKELY(lv_words_name(txn, writer)))
        return;
    txn->has_unnamed |= any_needs != 0;
    sparse_raise(lv, writer);
}

ALWAYS_INLINE void lv_words_fold_readers(const struct words_txn *txn, uint64_t *slot,
                                         struct sparse_lv *lv)
{
    const uint64_t *readers = slot_readers(txn, slot);
    uint64_t first = word_load(readers);
    if (!first)
        return;
    sparse_raise(lv, first);
    lv->raised |= batches_fold(txn->batches, readers + 1, lv->lanes);
}

/* After the last fold, and before the reservation: makes the LV and the needs cover each other. */
ALWAYS_INLINE void lv_words_seal(struct words_txn *txn, struct sparse_lv *lv)
{
    const struct batches *batches = txn->batches;
    if (UNLIKELY(txn->has_unnamed)) /* then recovery must see from the LV whether one is skipped */
        lv->raised |= batches_fold(batches, txn->needs, lv->lanes);
    FOR_EACH_LANE (lane, lv->raised) {
        if (lv->lanes[lane] <= lv_lane(batches->logs->plv, (uint32_t)lane))
            continue;
        uint32_t i = (uint32_t)lane / LANES_PER_WORD;
        uint64_t need = batches_covering(batches, (uint32_t)lane, lv->lanes[lane]);
        txn->needs[i] = coarse_max(txn->needs[i], need, batches_open(batches, i));
    }
}

/* After the reservation. */
ALWAYS_INLINE void lv_words_take_place(struct words_txn *txn, uint32_t log, uint64_t lsn)
{
    uint64_t *needs = &txn->needs[log / LANES_PER_WORD];
    uint64_t open = batches_open(txn->batches, log / LANES_PER_WORD);
    *needs ^= (*needs ^ open) & coarse_lane_mask(log);
    txn->word = word_of_lsn(log, lsn);
}

/* Raises a slot's readers to cover one more, against other threads that do the same. */
void lv_words_add_reader(const struct words_txn *txn, uint64_t *slot, uint64_t reader);

ALWAYS_INLINE void lv_words_stamp(const struct words_txn *txn, uint64_t *slot)
{
    for (uint32_t i = 0; i < txn->width; i++)
        word_store(slot + 1 + i, txn->needs[i]);
    word_store(slot, txn->word);
}

/* For a writer, whose record comes after those readers. */
ALWAYS_INLINE void lv_words_forget_readers(const struct words_txn *txn, uint64_t *slot)
{
    uint64_t *readers = slot_readers(txn, slot);
    for (uint32_t i = word_load(readers) ? 1 + txn->width : 0; i-- > 0;)
        __atomic_store_n(readers + i, 0, __ATOMIC_RELAXED);
}

/* Each raises a guard's slot to cover a row's or another guard's, against other threads. */
void lv_words_merge_writers(const struct words_txn *txn, uint64_t *guard, const uint64_t *from);
void lv_words_merge_readers(const struct words_txn *txn, uint64_t *guard, uint64_t *from);

/* Unless it has met a writer with needs, its LV alone says what it waits for. */
ALWAYS_INLINE void lv_words_settle(struct words_txn *txn)
{
    for (uint32_t i = 0; txn->named.count && i < txn->width; i++)
        txn->settled_needs[i] =
            coarse_max(txn->settled_needs[i], txn->needs[i], batches_open(txn->batches, i));
}

/* The needs of the last transaction, or of all that have settled. */
static inline void lv_words_ticket(struct words_txn *txn, uint64_t *needs, bool last_only)
{
    for (uint32_t i = 0; i < txn->width; i++) {
        if (!last_only)
            txn->settled_needs[i] =
                coarse_pending(txn->settled_needs[i], batches_open(txn->batches, i));
        needs[i] = last_only ? txn->needs[i] : txn->settled_needs[i];
    }
}
