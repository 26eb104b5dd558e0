#include "system/catalog/range.h"

#include "storage/secondary.h"

struct bound {
    const taurus_value *values;
    uint32_t count;
    bool ends_in_prefix;
};

static enum status fail_value(const struct table *table, uint32_t number, struct slice value,
                              struct failure *failure)
{
    return FAIL(failure, STATUS_INVALID,
                "value %u of a bound has %zu bytes%s, which does not fit the %s of '%s'",
                number + 1, value.size, value.data ? "" : " and no data",
                table_is_index(table) ? "column" : "keys", table->shape.name);
}

static enum status encode_columns(const struct table *index, struct bound bound, uint8_t *room,
                                  struct slice *key, struct failure *failure)
{
    uint8_t *to = room, padded[MAX_INDEXED_BYTES];
    size_t left = MAX_INDEXED_BYTES;
    for (uint32_t i = 0; i < bound.count; i++) {
        const struct index_part *part = &index->shape.parts[i];
        struct slice value = slice_at(&bound.values[i]);
        bool open = bound.ends_in_prefix && i + 1 == bound.count;
        size_t size = part->is_blob || (open && !part->is_integer) ? value.size : part->size;
        if (!value.data || size > left || (!part->is_blob && value.size > part->size) ||
            (part->is_integer && value.size != size))
            return fail_value(index, i, value, failure);
        memset(mempcpy(padded, value.data, value.size), 0, size - value.size);
        to = secondary_put_part(to, part, (struct slice){padded, size}, open);
        left -= size;
    }
    *key = (struct slice){room, (size_t)(to - room)};
    return STATUS_OK;
}

static enum status encode(const struct table *table, struct bound bound, uint8_t *room,
                          struct slice *key, struct failure *failure)
{
    uint32_t most = table_is_index(table) ? table->shape.part_count : 1;
    if (bound.count > most || (bound.count && !bound.values))
        return FAIL(failure, STATUS_INVALID,
                    "a bound for '%s' may have up to %u values, and has %u%s", table->shape.name,
                    most, bound.count, bound.values ? "" : " at NULL");
    if (table_is_index(table))
        return encode_columns(table, bound, room, key, failure);
    struct slice value = bound.count ? slice_at(bound.values) : EMPTY_SLICE;
    if (!value.data || value.size > longest_key(table))
        return fail_value(table, 0, value, failure);
    *key = (struct slice){memcpy(room, value.data, value.size), value.size};
    return STATUS_OK;
}

enum status range_start_scan(const struct table *table, const taurus_range *range,
                             struct ordered_scan *scan, uint8_t low[MAX_LONG_KEY],
                             struct failure *failure)
{
    if (range->flags & ~(unsigned)(TAURUS_REVERSE | TAURUS_KEYS_ONLY | TAURUS_PREFIX) ||
        range->reserved[0] | range->reserved[1] | range->reserved[2] | range->reserved[3])
        return FAIL(failure, STATUS_INVALID,
                    "a range of '%s' has unknown flags or reserved fields set" ADVICE
                    "zero the struct first",
                    table->shape.name);
    size_t after = range->after.size;
    if (range->after.data &&
        (table->shape.varying_key ? after > longest_key(table) : after != longest_key(table)))
        return FAIL(failure, STATUS_INVALID, "a mark of %zu bytes is not one of '%s'", after,
                    table->shape.name);
    bool prefix = range->flags & TAURUS_PREFIX;
    uint8_t high[MAX_LONG_KEY];
    struct slice from, to;
    TRY(encode(table, (struct bound){range->low, range->low_count, prefix}, low, &from, failure));
    TRY(encode(table, (struct bound){range->high, range->high_count, prefix}, high, &to, failure));
    ordered_scan_start(&table->tree, scan, from, to,
                       prefix || table_is_index(table) || !range->high_count,
                       range->flags & TAURUS_REVERSE);
    return STATUS_OK;
}

/* ---- The bounds of taurus_scan ---- */

/* The bound has the columns one after another, and then the table's key. It may end anywhere. */
static struct slice encode_joined(const struct table *index, const uint8_t *bound, size_t size,
                                  uint8_t *room)
{
    if (!bound)
        return EMPTY_SLICE;
    size_t at = 0;
    for (uint32_t i = 0; i < index->shape.part_count && at < size; i++) {
        struct index_part part = index->shape.parts[i];
        assert(!part.is_blob);
        part.in_key = true; /* as there, its integers are big-endian */
        struct slice value = {bound + at, min_u64(part.size, size - at)};
        at = (size_t)(secondary_put_part(room + at, &part, value, true) - room);
    }
    memcpy(room + at, bound + at, size - at);
    return (struct slice){room, size};
}

enum status range_start_index_scan(const struct table *index, const uint8_t *low,
                                   const uint8_t *high, size_t size, bool reverse,
                                   struct ordered_scan *scan, uint8_t room[MAX_LONG_KEY],
                                   struct failure *failure)
{
    bool descends = false;
    size_t reach = low || high ? size : 0;
    for (uint32_t i = 0, at = 0; i < index->shape.part_count && at < reach; i++) {
        const struct index_part *part = &index->shape.parts[i];
        if (part->is_blob)
            return FAIL(failure, STATUS_INVALID,
                        "a scan's bounds reach a STRING or BLOB column of index '%s', and cannot "
                        "say where its value ends" ADVICE "use a cursor",
                        index->shape.name);
        descends |= part->descending;
        at += part->size;
    }
    uint8_t high_room[MAX_LONG_KEY];
    ordered_scan_start(&index->tree, scan, encode_joined(index, low, size, room),
                       encode_joined(index, high, size, high_room), true, reverse);
    if (descends && (!low || !high || scan->done))
        return FAIL(failure, STATUS_INVALID,
                    "a scan's bounds reach a descending column of index '%s', and one is open or "
                    "they are not in the index's order" ADVICE
                    "give both, with the larger value as low, or use a cursor",
                    index->shape.name);
    return STATUS_OK;
}

/* ---- Negative numbers in a table's key ---- */

enum status range_check_signs(const taurus_table_def *table, const struct ordered_scan *scan,
                              struct failure *failure)
{
    for (uint32_t i = 0; i < table->column_count; i++) {
        const taurus_column *column = &table->columns[i];
        uint32_t at = column->offset;
        if (column->in_key && column->type == TAURUS_INT && !memcmp(scan->low, scan->high, at) &&
            scan->low[at] & 0x80 && !(scan->high[at] & 0x80))
            return FAIL(failure, STATUS_INVALID,
                        "a range of table '%s' crosses zero in column '%s', but keys sort as "
                        "bytes, so negative numbers come last" ADVICE
                        "use a cursor on an index of that column",
                        table->name, column->name);
    }
    return STATUS_OK;
}
