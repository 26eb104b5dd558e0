#include "system/prefetch.h"

#include "storage/quiet.h"

/* Further on, the hardware has seen the pattern. */
#define MOST_PREFETCHED_BYTES 2048

#define LEAVES_AT_A_TIME 16

/*
 * A row's first bytes come with its header, as a rule in the same cache line. A workload may rely on
 * that, so they are fetched also where a larger slot has pushed them into the next line.
 */
#define HEAD_BYTES 16

void prefetch_row(taurus_hints *hints, const struct table *table, const void *key, uint32_t offset,
                  uint32_t size)
{
    if (table->is_tree || hints->added - hints->past_bodies == PREFETCH_HINTS)
        return;
    struct hint *hint = &hints->items[hints->added++ % PREFETCH_HINTS];
    hint->table = table;
    hint->where = key_hash(key, table->shape.key_size);
    hint->from = table->payload_offset + offset;
    hint->to = hint->from + (uint32_t)min_u64(size, MOST_PREFETCHED_BYTES);
}

void taurus_hint(taurus_hints *hints, taurus_table table, const void *key, uint32_t offset,
                 uint32_t size)
{
    const struct table *stored = catalog_find(hints->catalog, table);
    if (!stored)
        return;
    prefetch_row(hints, stored, key, hints->whole_rows ? 0 : offset,
                 hints->whole_rows ? stored->shape.row_size : size);
}

#define FOR_EACH_HINT(hint, hints, from, to)                                                       \
    for (uint32_t at_ = (from), end_ = (to);                                                       \
         at_ != end_ && ((hint) = &(hints)->items[at_ % PREFETCH_HINTS]); at_++)

static void prefetch_burst(taurus_hints *hints)
{
    struct hint *hint;
    FOR_EACH_HINT (hint, hints, hints->past_heads, hints->past_entries)
        hint->where = (uintptr_t)hash_index_probe(&hint->table->hash, hint->where, NULL, NULL);
    FOR_EACH_HINT (hint, hints, hints->past_heads, hints->past_entries)
        prefetch_for_read((const void *)hint->where);
    FOR_EACH_HINT (hint, hints, hints->past_entries, hints->added)
        hash_index_prefetch(&hint->table->hash, hint->where);
    hints->past_heads = hints->past_entries;
    hints->past_entries = hints->added;
}

void prefetch_step(taurus_hints *hints)
{
    hints->added_by[hints->requests++ % PREFETCH_HISTORY] = hints->added;
    if (hints->requests % PREFETCH_BURST == 0)
        prefetch_burst(hints);
    uint32_t oldest = hints->added_by[hints->requests % PREFETCH_HISTORY];
    struct hint *hint;
    FOR_EACH_HINT (hint, hints, hints->past_bodies, oldest) {
        uintptr_t row = hint->where;
        if (!row)
            continue;
        prefetch_lines(row + CACHE_LINE, row + hint->table->payload_offset + HEAD_BYTES);
        prefetch_lines(row + hint->from, row + hint->to);
    }
    hints->past_bodies = oldest;
}

static void prefetch_hinted_row(const struct hint *hint, bool to_lock)
{
    uintptr_t row = (uintptr_t)hash_index_probe(&hint->table->hash, hint->where, NULL, NULL);
    if (!row)
        return;
    if (to_lock)
        prefetch_for_write((const void *)row);
    prefetch_lines(row, row + hint->table->payload_offset + HEAD_BYTES);
    prefetch_lines(row + hint->from, row + hint->to);
}

void prefetch_hint_now(const struct hint *hint)
{
    prefetch_hinted_row(hint, false);
}

/* Nobody locks the rows of a table that is only read, and they should stay in every cache. */
void prefetch_hint_to_lock(const struct hint *hint)
{
    prefetch_hinted_row(hint, table_use(hint->table) == TABLE_WRITTEN);
}

static void prefetch_part(const struct table *table, const struct row *row, uint32_t offset,
                          uint32_t size)
{
    if (!row)
        return;
    uintptr_t payload = (uintptr_t)row + table->payload_offset;
    prefetch_lines((uintptr_t)row, payload + HEAD_BYTES);
    prefetch_lines(payload + offset, payload + offset + min_u64(size, MOST_PREFETCHED_BYTES));
}

/* A leaf has many lines, so only a few leaves are on their way at a time. */
static void prefetch_in_tree(struct table *table, const uint8_t *keys, size_t count,
                             uint32_t offset, uint32_t size)
{
    size_t key_size = table->shape.key_size;
    for (size_t first = 0; first < count; first += LEAVES_AT_A_TIME) {
        size_t end = min_u64(first + LEAVES_AT_A_TIME, count);
        for (size_t i = first; i < end; i++)
            ordered_index_prefetch(&table->tree, keys + i * key_size);
        for (size_t i = first; i < end; i++)
            prefetch_part(table, ordered_index_find(&table->tree, keys + i * key_size, NULL),
                          offset, size);
    }
}

void prefetch_rows_now(struct table *table, const uint8_t *keys, size_t count, uint32_t offset,
                       uint32_t size)
{
    if (table->is_tree) {
        if (!table->shape.varying_key)
            prefetch_in_tree(table, keys, count, offset, size);
        return;
    }
    uint32_t key_size = table->shape.key_size;
    for (size_t i = 0; i < count; i++)
        hash_index_prefetch(&table->hash, key_hash(keys + i * key_size, key_size));
    for (size_t i = 0; i < count; i++) {
        uint64_t hash = key_hash(keys + i * key_size, key_size);
        prefetch_part(table, hash_index_probe(&table->hash, hash, NULL, NULL), offset, size);
    }
}
