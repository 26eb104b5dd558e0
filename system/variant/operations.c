/* What a procedure calls: the checks, the secondary indexes, and scans. */
#include "concurrency_control/rows.h"
#include "system/prefetch.h"
#include "system/variant/private.h"

/* Anything but an answer about the data loses the transaction. */
ALWAYS_INLINE taurus_status answer(taurus_txn *self, enum status status)
{
    if (UNLIKELY(status > STATUS_DUPLICATE))
        self->error = status;
    stopwatch_switch(self->txn.watch, TIME_PROCEDURE);
    return (taurus_status)status;
}

ALWAYS_INLINE enum status find_table(taurus_txn *self, taurus_table table,
                                     const struct table_entry **entry)
{
    TRY(self->error);
    return catalog_table(self->catalog, table, entry, self->txn.failure);
}

#define FOR_EACH_INDEX(index, self, entry)                                                         \
    for (const struct table_entry *(index) = (entry);                                              \
         (index)->next_index && ((index) = &(self)->catalog->tables[(index)->next_index]);)

/* A table and its index disagree only to a transaction that has seen them at different times. */
static enum status expect_ok(taurus_txn *self, enum status status)
{
    if (LIKELY(status != STATUS_NOT_FOUND && status != STATUS_DUPLICATE))
        return status;
    self->index_disagreed = true;
    return STATUS_CONFLICT;
}

ALWAYS_INLINE enum status read_row(taurus_txn *self, taurus_table table, const void *key,
                                   const void **row)
{
    const struct table_entry *entry;
    struct access *access;
    TRY(find_table(self, table, &entry));
    TRY(txn_find(&self->txn, entry->table, key, false, &access));
    return row ? txn_view(&self->txn, access, row) : STATUS_OK;
}

taurus_status taurus_read(taurus_txn *txn, taurus_table table, const void *key, const void **row)
{
    return answer(txn, read_row(txn, table, key, row));
}

static enum status check_not_indexed(taurus_txn *self, const struct table_entry *entry,
                                     uint32_t offset, uint32_t size)
{
    FOR_EACH_INDEX (index, self, entry) {
        for (uint32_t i = 0; i < index->column_count; i++) {
            const taurus_column *column = index->columns[i];
            if (!column->in_key && column->offset < offset + size &&
                offset < column->offset + column->size)
                return FAIL(
                    self->txn.failure, STATUS_INVALID,
                    "column '%s' of table '%s' is in index '%s' and cannot be updated" ADVICE
                    "delete the row and insert it again",
                    column->name, entry->name, index->name);
        }
    }
    return STATUS_OK;
}

/* The row's dirty range is the hull of its updates, and all of that is written back unchanged. */
ALWAYS_INLINE enum status update_row(taurus_txn *self, taurus_table table, const void *key,
                                     uint32_t offset, uint32_t size, void **bytes, const void **row)
{
    const struct table_entry *entry;
    struct access *access;
    TRY(find_table(self, table, &entry));
    if (UNLIKELY(!size || (uint64_t)offset + size > entry->table->shape.row_size))
        return FAIL(
            self->txn.failure, STATUS_INVALID,
            "an update of %u bytes at offset %u does not fit a row of table '%s', which has "
            "%u bytes",
            size, offset, entry->name, entry->shape.row_size);
    if (UNLIKELY(entry->next_index))
        TRY(check_not_indexed(self, entry, offset, size));
    TRY(txn_find(&self->txn, entry->table, key, true, &access));
    if (row)
        TRY(txn_view(&self->txn, access, row));
    TRY(txn_update(&self->txn, access, offset, offset + size));
    *bytes = access->buffer + offset;
    return STATUS_OK;
}

taurus_status taurus_update(taurus_txn *txn, taurus_table table, const void *key, uint32_t offset,
                            uint32_t size, void **bytes, const void **row)
{
    return answer(txn, update_row(txn, table, key, offset, size, bytes, row));
}

static enum status insert_row(taurus_txn *self, taurus_table table, const void *key,
                              const void *row)
{
    const struct table_entry *entry;
    TRY(find_table(self, table, &entry));
    /* Whether the scan met the row would depend on where the leaves end, which replay changes. */
    if (UNLIKELY(self->scans[table]))
        return FAIL(self->txn.failure, STATUS_INVALID,
                    "table '%s' is being scanned" ADVICE "insert into it after the scan",
                    entry->name);
    if (UNLIKELY(!row && entry->shape.row_size))
        return FAIL(self->txn.failure, STATUS_INVALID, "an insert into table '%s' needs a row",
                    entry->name);
    TRY(txn_insert(&self->txn, entry->table, key, row));
    FOR_EACH_INDEX (index, self, entry) {
        uint8_t index_key[MAX_KEY];
        catalog_index_key(index, key, row, index_key);
        TRY(expect_ok(self, txn_insert(&self->txn, index->table, index_key, "")));
    }
    return STATUS_OK;
}

taurus_status taurus_insert(taurus_txn *txn, taurus_table table, const void *key, const void *row)
{
    return answer(txn, insert_row(txn, table, key, row));
}

static enum status delete_row(taurus_txn *self, taurus_table table, const void *key)
{
    const struct table_entry *entry;
    struct access *access;
    const void *row = NULL;
    TRY(find_table(self, table, &entry));
    TRY(txn_find(&self->txn, entry->table, key, true, &access));
    if (entry->next_index)
        TRY(txn_view(&self->txn, access, &row));
    TRY(txn_delete(&self->txn, access));
    FOR_EACH_INDEX (index, self, entry) {
        uint8_t index_key[MAX_KEY];
        catalog_index_key(index, key, row, index_key);
        TRY(expect_ok(self, txn_find(&self->txn, index->table, index_key, true, &access)));
        TRY(txn_delete(&self->txn, access));
    }
    return STATUS_OK;
}

taurus_status taurus_delete(taurus_txn *txn, taurus_table table, const void *key)
{
    return answer(txn, delete_row(txn, table, key));
}

struct scan {
    taurus_txn *self;
    const struct table_entry *entry; /* the table or the index */
    bool keys_only;
    taurus_visit_fn *visit;
    void *context;
    struct ordered_scan leaves;
};

#define SCAN_LOOKAHEAD 4

/* Sets *more to whether the visitor wants to go on. */
static enum status visit_row(struct scan *scan, struct row *row, bool *more)
{
    taurus_txn *self = scan->self;
    const struct table_entry *entry = scan->entry;
    struct access *access;
    enum status status = txn_touch_existing(&self->txn, entry->table, row, false, &access);
    if (status != STATUS_OK)
        return status == STATUS_NOT_FOUND ? STATUS_OK : status;
    const uint8_t *key = row->key + entry->prefix_size;
    const void *view = NULL;
    if (!scan->keys_only)
        TRY(entry->is_index ? expect_ok(self, read_row(self, entry->parent, key, &view))
                            : txn_view(&self->txn, access, &view));
    stopwatch_switch(self->txn.watch, TIME_PROCEDURE);
    *more = scan->visit(scan->context, key, view);
    return self->error;
}

static void prefetch_scanned(const struct scan *scan, uint32_t i)
{
    const struct table *table = scan->entry->table;
    uint32_t bytes =
        scan->keys_only ? table->payload_offset : (uint32_t)min_u64(table->stride, 1024);
    for (uint32_t at = 0; i < scan->leaves.count && at < bytes + CACHE_LINE - 8; at += CACHE_LINE)
        prefetch_for_read((const uint8_t *)scan->leaves.rows[i] + at);
}

static enum status visit_leaves(struct scan *scan)
{
    struct txn *txn = &scan->self->txn;
    for (bool more = true; more;) {
        stopwatch_switch(txn->watch, TIME_INDEX);
        if (!ordered_index_next(&scan->entry->table->tree, &scan->leaves))
            break;
        for (uint32_t i = 0; i < SCAN_LOOKAHEAD; i++)
            prefetch_scanned(scan, i);
        PAUSE("scan.leaf");
        TRY(txn_note_guard(txn, scan->leaves.note));
        for (uint32_t i = 0; more && i < scan->leaves.count; i++) {
            prefetch_scanned(scan, i + SCAN_LOOKAHEAD);
            TRY(visit_row(scan, scan->leaves.rows[i], &more));
        }
    }
    return STATUS_OK;
}

static enum status check_scan(taurus_txn *self, taurus_table table, uint32_t size, unsigned flags,
                              taurus_visit_fn *visit)
{
    const struct table_entry *entry = &self->catalog->tables[table % MAX_TABLES];
    TRY(self->error);
    if (table >= self->catalog->table_count)
        return catalog_table(self->catalog, table, &entry, self->txn.failure);
    if (!entry->shape.ordered)
        return FAIL(self->txn.failure, STATUS_INVALID,
                    "table '%s' is hashed and cannot be scanned" ADVICE "define it as ordered",
                    entry->name);
    if (size > entry->shape.key_size)
        return FAIL(self->txn.failure, STATUS_INVALID,
                    "a scan's bounds have %u bytes, but the keys of '%s' have %u", size,
                    entry->name, entry->shape.key_size);
    if (!visit || flags & ~(unsigned)(TAURUS_REVERSE | TAURUS_KEYS_ONLY))
        return FAIL(self->txn.failure, STATUS_INVALID,
                    "a scan of '%s' has no visitor, or unknown flags", entry->name);
    return STATUS_OK;
}

static void set_bound(uint8_t *bound, const void *prefix, uint32_t size, uint8_t filler)
{
    memset(bound, filler, MAX_KEY);
    if (prefix)
        memcpy(bound, prefix, size);
}

taurus_status taurus_scan(taurus_txn *txn, taurus_table table, const void *low, const void *high,
                          uint32_t size, unsigned flags, taurus_visit_fn *visit, void *context)
{
    enum status status = check_scan(txn, table, size, flags, visit);
    if (status != STATUS_OK)
        return answer(txn, status);
    struct scan scan; /* not zeroed: it is large, and the index fills the rest */
    scan.self = txn;
    scan.entry = &txn->catalog->tables[table];
    scan.keys_only = flags & TAURUS_KEYS_ONLY;
    scan.visit = visit;
    scan.context = context;
    set_bound(scan.leaves.low, low, size, 0);
    set_bound(scan.leaves.high, high, size, 0xff);
    scan.leaves.reverse = flags & TAURUS_REVERSE;
    scan.leaves.done = memcmp(scan.leaves.low, scan.leaves.high, MAX_KEY) > 0;

    uint32_t *scans = &txn->scans[scan.entry->is_index ? scan.entry->parent : table];
    ++*scans;
    status = visit_leaves(&scan);
    --*scans;
    return answer(txn, status);
}

void taurus_prefetch(taurus_txn *txn, taurus_table table, const void *keys, size_t count,
                     uint32_t offset, uint32_t size)
{
    if (table >= txn->catalog->table_count || txn->catalog->tables[table].shape.ordered)
        return;
    stopwatch_switch(txn->txn.watch, TIME_INDEX);
    prefetch_rows_now(txn->catalog->tables[table].table, keys, count, offset, size);
    stopwatch_switch(txn->txn.watch, TIME_PROCEDURE);
}

taurus_status taurus_reply(taurus_txn *txn, const void *result, size_t size)
{
    if (UNLIKELY(txn->error != STATUS_OK))
        return (taurus_status)txn->error;
    if (UNLIKELY(size > TAURUS_MAX_RESULT))
        return answer(txn, FAIL(txn->txn.failure, STATUS_INVALID,
                                "a result of %zu bytes is too large; the limit is %d", size,
                                TAURUS_MAX_RESULT));
    if (txn->reply && size)
        memcpy(txn->reply, result, size);
    txn->reply_size = (uint32_t)size;
    return TAURUS_OK;
}
