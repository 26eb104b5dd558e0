#include "system/catalog/range.h"

struct bound {
    const taurus_value *values;
    uint32_t count;
    bool ends_in_prefix;
};

static enum status fail_value(const struct scan_target *target, uint32_t number, struct slice value,
                              struct failure *failure)
{
    return FAIL(failure, STATUS_INVALID,
                "value %u of a bound has %zu bytes%s, which does not fit the %s of '%s'",
                number + 1, value.size, value.data ? "" : " and no data",
                target->index ? "column" : "keys", target_name(target));
}

static enum status encode_columns(const struct scan_target *target, struct bound bound,
                                  uint8_t *room, struct slice *key, struct failure *failure)
{
    uint8_t *to = room, padded[MAX_INDEXED_BYTES];
    size_t left = MAX_INDEXED_BYTES;
    for (uint32_t i = 0; i < bound.count; i++) {
        const struct index_part *part = &target->index->shape.parts[i];
        struct slice value = slice_at(&bound.values[i]);
        bool open = bound.ends_in_prefix && i + 1 == bound.count;
        size_t size = part->is_blob || (open && !part->is_integer) ? value.size : part->size;
        if (!value.data || size > left || (!part->is_blob && value.size > part->size) ||
            (part->is_integer && value.size != size))
            return fail_value(target, i, value, failure);
        memset(mempcpy(padded, value.data, value.size), 0, size - value.size);
        to = secondary_put_part(to, part, (struct slice){padded, size}, open);
        left -= size;
    }
    *key = (struct slice){room, (size_t)(to - room)};
    return STATUS_OK;
}

static enum status encode(const struct scan_target *target, struct bound bound, uint8_t *room,
                          struct slice *key, struct failure *failure)
{
    uint32_t most = target->index ? target->index->shape.part_count : 1;
    if (bound.count > most || (bound.count && !bound.values))
        return FAIL(failure, STATUS_INVALID,
                    "a bound for '%s' may have up to %u values, and has %u%s", target_name(target),
                    most, bound.count, bound.values ? "" : " at NULL");
    if (target->index)
        return encode_columns(target, bound, room, key, failure);
    struct slice value = bound.count ? slice_at(bound.values) : EMPTY_SLICE;
    if (!value.data || value.size > longest_key(target))
        return fail_value(target, 0, value, failure);
    *key = (struct slice){memcpy(room, value.data, value.size), value.size};
    return STATUS_OK;
}

enum status range_start_scan(const struct scan_target *target, const taurus_range *range,
                             struct ordered_scan *scan, uint8_t low[MAX_LONG_KEY],
                             struct failure *failure)
{
    if (range->flags & ~(unsigned)(TAURUS_REVERSE | TAURUS_KEYS_ONLY | TAURUS_PREFIX) ||
        range->reserved[0] | range->reserved[1] | range->reserved[2] | range->reserved[3])
        return FAIL(failure, STATUS_INVALID,
                    "a range of '%s' has unknown flags or reserved fields set" ADVICE
                    "zero the struct first",
                    target_name(target));
    size_t after = range->after.size;
    if (range->after.data &&
        (target->tree->shape.varying ? after > longest_key(target) : after != longest_key(target)))
        return FAIL(failure, STATUS_INVALID, "a mark of %zu bytes is not one of '%s'", after,
                    target_name(target));
    bool prefix = range->flags & TAURUS_PREFIX;
    uint8_t high[MAX_LONG_KEY];
    struct slice from, to;
    TRY(encode(target, (struct bound){range->low, range->low_count, prefix}, low, &from, failure));
    TRY(encode(target, (struct bound){range->high, range->high_count, prefix}, high, &to, failure));
    ordered_scan_start(target->tree, scan, from, to, prefix || target->index || !range->high_count,
                       range->flags & TAURUS_REVERSE);
    return STATUS_OK;
}

/* ---- The bounds of taurus_scan ---- */

static struct index_part as_in_bound(const struct secondary_index *index, uint32_t number)
{
    struct index_part part = index->shape.parts[number];
    part.in_key = true; /* as there, its integers are big-endian */
    return part;
}

/* The bound has the columns one after another, and then the table's key. It may end anywhere. */
static struct slice encode_joined(const struct secondary_index *index, const uint8_t *bound,
                                  size_t size, uint8_t *room)
{
    if (!bound)
        return EMPTY_SLICE;
    size_t at = 0;
    for (uint32_t i = 0; i < index->shape.part_count && at < size; i++) {
        struct index_part part = as_in_bound(index, i);
        assert(!part.is_blob);
        struct slice value = {bound + at, min_u64(part.size, size - at)};
        at = (size_t)(secondary_put_part(room + at, &part, value, true) - room);
    }
    memcpy(room + at, bound + at, size - at);
    return (struct slice){room, size};
}

/*
 * Why `size` bytes of that column in a scan's bounds have no single meaning, or NULL. Bounds in the order
 * of plain bytes would give fewer rows than their writer expects, so they are not taken at their word.
 */
static const char *doubt_about(const struct index_part *part, const uint8_t *low,
                               const uint8_t *high, size_t size)
{
    if (part->is_blob)
        return "reach a STRING or BLOB column, and cannot say where its value ends";
    if (part->descending && (!low || !high))
        return "reach a descending column, and one of them is open";
    if (!low || !high || !(part->descending || part->is_signed))
        return NULL;
    struct slice low_value = {low, size}, high_value = {high, size};
    if (is_all(low_value, 0) && is_all(high_value, 0xff))
        return "pad a signed or descending column with zeros and ones, which are not its two ends";
    uint8_t from[MAX_INDEXED_BYTES], to[MAX_INDEXED_BYTES];
    secondary_put_part(from, part, low_value, true);
    secondary_put_part(to, part, high_value, true);
    return part->descending && memcmp(from, to, size) > 0
               ? "reach a descending column, and do not have its larger value as low"
               : NULL;
}

enum status range_start_index_scan(const struct secondary_index *index, const uint8_t *low,
                                   const uint8_t *high, size_t size, bool reverse,
                                   struct ordered_scan *scan, uint8_t room[MAX_LONG_KEY],
                                   struct failure *failure)
{
    size_t reach = low || high ? size : 0;
    for (uint32_t i = 0, at = 0; i < index->shape.part_count && at < reach; i++) {
        struct index_part part = as_in_bound(index, i);
        const char *doubt = doubt_about(&part, low ? low + at : NULL, high ? high + at : NULL,
                                        min_u64(part.size, reach - at));
        if (doubt)
            return FAIL(failure, STATUS_INVALID,
                        "the bounds of a scan of index '%s' %s" ADVICE
                        "end them before that column, or use a cursor",
                        index->shape.name, doubt);
        at += part.size;
    }
    uint8_t high_room[MAX_LONG_KEY];
    ordered_scan_start(&index->tree, scan, encode_joined(index, low, size, room),
                       encode_joined(index, high, size, high_room), true, reverse);
    return STATUS_OK;
}

/* ---- Negative numbers in a table's key ---- */

enum status range_check_signs(const struct schema *schema, taurus_table handle, const uint8_t *low,
                              const uint8_t *high, size_t size, struct failure *failure)
{
    const struct definition *def = &schema->definitions[handle];
    size_t key_at = 0; /* where the table's key starts in a bound */
    if (def->kind == DEFINITION_INDEX) {
        for (uint32_t i = 0; i < def->index.column_count; i++)
            key_at += schema_indexed_column(schema, def, i)->size;
        def = schema_table_of(schema, def);
    }
    for (uint32_t i = 0; i < def->table.column_count; i++) {
        const struct column *column = &def->table.columns[i];
        size_t at = key_at + column->offset;
        if (!column->in_key || column->type != TAURUS_INT || at >= size)
            continue;
        bool crosses_zero = low[at] & 0x80 && !(high[at] & 0x80);
        if (crosses_zero && !memcmp(low, high, at))
            return FAIL(failure, STATUS_INVALID,
                        "a range of table '%s' crosses zero in column '%s', but keys sort as "
                        "bytes, so negative numbers come last" ADVICE
                        "use a cursor on an index of that column",
                        def->name, column->name);
    }
    return STATUS_OK;
}
