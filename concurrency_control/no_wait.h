/*
 * Two-phase locking, NO_WAIT: a lock that is not free at once is a conflict.
 *
 * A read lock writes the row's word, so readers of one row would take its cache line from each other.
 * A run that may take shortcuts therefore *peeks* at a row, if it is expected to write nothing or if
 * the table is quiet. It copies the row between two looks at the word, and takes no lock. Each commit
 * of the row raises a version in that word.
 *
 * A run that writes nothing stands if no row has changed since it peeked at it. One that does write,
 * or grows long, first locks those rows at the same versions, and is then under two-phase locking like
 * any other. It need not do so for a quiet table, since the commit checks that nobody has written that.
 * If a row has changed, the request is run again at once with locks, so peeking starves nobody.
 */
#pragma once

#include "concurrency_control/locking.h"
#include "concurrency_control/single_version.h"
#include "concurrency_control/stateless.h"
#include "concurrency_control/unlocked.h"

/* A run reads only the newest rows, and a writer keeps them so until it has its place in the log. */
#define CC_COMMITS_IN_SERIAL_ORDER true
#define CC_KEEPS_REAL_TIME_ORDER true

/* Above its flags, a row's word has the number of readers, one bit, and the version. */
#define ONE_READER ROW_COUNT_ONE
#define POPULAR (ONE_READER << 11) /* it has had two readers at once */
#define ONE_VERSION (POPULAR << 1)
#define CC_READER_BITS (POPULAR - ONE_READER)

static_assert(TAURUS_MAX_WORKERS < 1 << 11, "eleven bits count the readers");

/* Copying a larger row costs more than locking it, unless others want its lock too. */
#define PEEKED_BYTES 256
#define PEEKED_POPULAR_BYTES 4096

#define PEEK_TRIES 4

/* A longer run would seldom find all its rows unchanged, and would lose much. */
#ifdef TAURUS_TESTING
#define MOST_PEEKS 16
#else
#define MOST_PEEKS 512
#endif

/* Whether the row is neither changed nor being written since its word was `seen`. */
static inline bool no_wait_is_unchanged(uint64_t word, uint64_t seen)
{
    return !((word ^ seen) & ~(CC_READER_BITS | POPULAR));
}

ALWAYS_INLINE enum status no_wait_hold(struct txn *txn, struct access *access, uint64_t word)
{
    access->seen = word & ~(uint64_t)ROW_LOCKED;
    access->flags = ACCESS_EXISTS | ACCESS_LOCKED;
    txn_observe(txn, access->slot, true);
    return STATUS_OK;
}

/*
 * It sets the bit before it looks, and clears it again if the row has readers. To look first would
 * move a hot row's cache line twice. So a row is locked for writing only if it has no readers.
 */
ALWAYS_INLINE enum status no_wait_lock(struct txn *txn, struct access *access)
{
    _Atomic uint64_t *lock = &access->row->word;
    /* This and the look pair with the releases of the row's locks. */
    if (UNLIKELY(atomic_fetch_or_explicit(lock, ROW_LOCKED, memory_order_acquire) & ROW_LOCKED))
        return STATUS_CONFLICT;
    uint64_t word = row_word(access->row);
    if (LIKELY(!(word & CC_READER_BITS))) /* mutant: give-way */
        return no_wait_hold(txn, access, word);
    atomic_fetch_sub_explicit(lock, ROW_LOCKED, memory_order_relaxed);
    return STATUS_CONFLICT;
}

/* For a row whose read lock the transaction holds. A writer that has set the bit is about to clear it. */
ALWAYS_INLINE enum status no_wait_upgrade(struct txn *txn, struct access *access)
{
    for (unsigned steps = 0;; wait_a_little(&steps)) {
        uint64_t word = row_word(access->row);
        if ((word & CC_READER_BITS) != ONE_READER)
            return STATUS_CONFLICT;
        if (!(word & ROW_LOCKED) && atomic_compare_exchange_strong_explicit(
                                        &access->row->word, &word, word - ONE_READER + ROW_LOCKED,
                                        memory_order_acquire, memory_order_relaxed))
            return no_wait_hold(txn, access, word - ONE_READER);
    }
}

/* Takes a read lock, and leaves in *word what the row's word was just before. */
ALWAYS_INLINE enum status no_wait_share(struct access *access, uint64_t *word)
{
    do {
        if ((*word & (ROW_LOCKED | CC_READER_BITS)) == ROW_LOCKED)
            return STATUS_CONFLICT; /* mutant: placeholder */
    } while (!atomic_compare_exchange_weak_explicit(
        &access->row->word, word, (*word + ONE_READER) | (*word & CC_READER_BITS ? POPULAR : 0),
        memory_order_acquire, memory_order_relaxed));
    access->flags = ACCESS_EXISTS | ACCESS_SHARED;
    return STATUS_OK;
}

static inline enum status no_wait_lock_peeked(struct txn *txn, struct access *access)
{
    uint64_t word = row_word(access->row);
    TRY(no_wait_share(access, &word));
    /* mutant: peeked-version */
    return no_wait_is_unchanged(word, access->seen) ? STATUS_OK : txn_lose_shortcut(txn);
}

/* Locks the rows that it has peeked at, but for those with the flag `spared`. */
NEVER_INLINE enum status no_wait_stop_peeking(struct txn *txn, uint32_t spared)
{
    FOR_EACH_ACCESS (access, txn)
        if ((access->flags & (ACCESS_PEEKED | spared)) == ACCESS_PEEKED)
            TRY(no_wait_lock_peeked(txn, access));
    txn->shortcuts = NO_SHORTCUTS;
    return STATUS_OK;
}

ALWAYS_INLINE bool no_wait_is_worth_peeking(const struct access *access)
{
    uint32_t size = access->table->shape.row_size;
    return size <= PEEKED_BYTES ||
           (size <= PEEKED_POPULAR_BYTES && row_word(access->row) & POPULAR);
}

ALWAYS_INLINE enum status no_wait_peek(struct txn *txn, struct access *access)
{
    uint32_t size = access->table->shape.row_size;
    uint8_t *copy = access_set_allocate(&txn->set, size);
    if (UNLIKELY(!copy))
        return txn_fail_memory(txn);
    for (int i = 0; i < PEEK_TRIES; i++) {
        access->seen = word_before_reading(access->row);
        if (UNLIKELY(access->seen & ROW_LOCKED))
            return STATUS_CONFLICT;
        PAUSE("no_wait.peeking");
        copy_racy(copy, row_payload(access->table, access->row), size);
        if (UNLIKELY(!no_wait_is_unchanged(word_after_reading(access->row), access->seen)))
            continue;
        /* Only now, since the scheme cannot take back what it saw of a slot that was changing. */
        txn_observe(txn, access->slot, false);
        if (UNLIKELY(!no_wait_is_unchanged(word_after_reading(access->row), access->seen)))
            break;
        access->view = copy;
        access->flags = ACCESS_EXISTS | ACCESS_PEEKED;
        txn->peek_count++;
        return STATUS_OK;
    }
    return txn_lose_shortcut(txn);
}

/* Placeholders and deleted rows are locked, so a row that is not locked is present. */
ALWAYS_INLINE enum status cc_open(struct txn *txn, struct access *access, bool write)
{
    if (write)
        return no_wait_lock(txn, access);
    if (access->flags & ACCESS_QUIET || (txn->shortcuts == READER_SHORTCUTS && !txn->write_count)) {
        if (UNLIKELY(txn->set.count > MOST_PEEKS))
            TRY(no_wait_stop_peeking(txn, 0));
        else if (no_wait_is_worth_peeking(access))
            return no_wait_peek(txn, access);
    }
    uint64_t word = row_word(access->row);
    TRY(no_wait_share(access, &word));
    txn_observe(txn, access->slot, false);
    return STATUS_OK;
}

static inline enum status cc_intend_write(struct txn *txn, struct access *access)
{
    if (access->flags & ACCESS_LOCKED)
        return STATUS_OK;
    if (UNLIKELY(access->flags & ACCESS_PEEKED))
        TRY(no_wait_lock_peeked(txn, access));
    return no_wait_upgrade(txn, access);
}

static inline enum status cc_lock(struct txn *txn)
{
    if (txn->peek_count)
        TRY(no_wait_stop_peeking(txn, ACCESS_QUIET)); /* mutant: lock-peeked */
    /* Pairs with word_after_reading: whoever copies a byte that is installed sees the lock. */
    atomic_thread_fence(memory_order_release);
    return STATUS_OK;
}

/*
 * The run takes its place in the order at its last access. All the others have stood from before that
 * until now, so the last one itself need not be checked.
 */
static inline enum status cc_confirm(struct txn *txn)
{
    /* mutant: last-peek */
    for (uint32_t i = 0; txn->peek_count && i + 1 < txn->set.count; i++) {
        const struct access *access = &txn->set.items[i];
        if (access->flags & ACCESS_PEEKED &&
            !no_wait_is_unchanged(row_word(access->row), access->seen))
            return txn_lose_shortcut(txn);
    }
    return cc_validate(txn);
}

static inline void cc_publish(struct txn *txn, struct access *access)
{
    single_version_publish(txn, access, access->seen + ONE_VERSION); /* mutant: raise-version */
}

ALWAYS_INLINE void cc_release(struct txn *txn, struct access *access)
{
    if (access->flags & ACCESS_SHARED) {
        test_assert(row_word(access->row) & CC_READER_BITS);
        atomic_fetch_sub_explicit(&access->row->word, ONE_READER, memory_order_release);
    } else {
        txn_drop_write_lock(txn, access);
    }
}
