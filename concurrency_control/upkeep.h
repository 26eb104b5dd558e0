/*
 * What a write owes to its row's blobs and index entries, when the transaction commits or ends.
 *
 * The blobs in a write's dirty range are the transaction's own copies. A commit hands them to the row,
 * and retires those that they replace. An abort retires the copies.
 *
 * A transaction holds the entries of its new columns from the time that it writes them, so that its
 * own scans find them, and others' scans fail. Nothing is dropped before it ends.
 */
#pragma once

#include "concurrency_control/install.h"
#include "concurrency_control/txn.h"

/* An entry that a row has had in this transaction. */
struct entry_claim {
    struct entry_claim *next;
    struct secondary_index *index;
    struct slice entry; /* NULL data: it had none, being deleted */
    uint32_t born;      /* as in struct access */
    bool is_new;        /* the transaction holds it; otherwise the row did already */
};

/* In a table that needs upkeep, this lies before the buffer of each write. */
struct upkeep {
    struct entry_claim *claims;
    bool existed;         /* when the transaction first touched it */
    bool is_lent;         /* the procedure may write indexed bytes of the buffer at any time */
    bool is_listed;       /* as not indexed since it was last lent */
    uint32_t next_listed; /* an access's number, plus 1 */
    struct entry_claim *current[]; /* for each index; NULL while the row has its old entry */
};

static inline size_t upkeep_bytes(const struct table *table)
{
    return sizeof(struct upkeep) + table->index_count * sizeof(struct entry_claim *);
}

static inline struct upkeep *upkeep_of(const struct access *access)
{
    test_assert(access->table->needs_upkeep && access->buffer);
    return (struct upkeep *)(access->buffer - upkeep_bytes(access->table));
}

/* Gives a write its buffer. Returns false when memory is short. */
NEVER_INLINE bool upkeep_start(struct txn *txn, struct access *access)
{
    size_t bytes = upkeep_bytes(access->table);
    struct upkeep *upkeep = access_set_allocate(&txn->set, bytes + access->table->shape.row_size);
    if (!upkeep)
        return false;
    memset(upkeep, 0, bytes);
    upkeep->existed = access->flags & ACCESS_EXISTS;
    access->buffer = (uint8_t *)upkeep + bytes;
    txn->needs_upkeep = true;
    return true;
}

/* What the transaction has written to the row so far. */
ALWAYS_INLINE struct row_write access_write(const struct access *access)
{
    return (struct row_write){
        .table = access->table,
        .kind = LIKELY(access->flags & ACCESS_EXISTS) ? WRITE_BYTES : WRITE_DELETE,
        .key = access->row->key,
        .from = access->dirty_from,
        .to = access->dirty_to,
        .bytes = access->buffer + access->dirty_from,
    };
}

/* Retires the transaction's own blobs in that part of a write. */
static inline void upkeep_retire_own(struct txn *txn, const struct access *access, uint32_t from,
                                     uint32_t to)
{
    if (access->table->shape.blobs)
        table_retire_blobs(access->table, access->buffer,
                           (uint32_t)max_u64(from, access->dirty_from),
                           (uint32_t)min_u64(to, access->dirty_to), txn->thread);
}

/* For a transaction that ends, before it unlocks. Writes that replay has installed have no flags. */
NEVER_INLINE void upkeep_undo(struct txn *txn)
{
    FOR_EACH_ACCESS (access, txn) {
        if (!(access->flags & ACCESS_WRITTEN) || !access->table->needs_upkeep)
            continue;
        upkeep_retire_own(txn, access, 0, UINT32_MAX);
        for (const struct entry_claim *claim = upkeep_of(access)->claims; claim;
             claim = claim->next)
            if (claim->is_new && claim->entry.data)
                secondary_drop(claim->index, claim->entry, NULL, true, txn->thread);
    }
}
