#include "system/catalog/shape.h"

#include <stdlib.h>

#define MOST_EXPECTED_ROWS (UINT64_C(1) << 40)

static int compare_offsets(const void *a, const void *b)
{
    return (*(const uint32_t *)a > *(const uint32_t *)b) -
           (*(const uint32_t *)a < *(const uint32_t *)b);
}

static bool list_blobs(const struct table_definition *table, struct table_shape *shape)
{
    uint32_t *blobs = calloc(table->column_count + 2, sizeof *blobs);
    if (!blobs)
        return false;
    uint32_t count = 0;
    if (table->row_size == TAURUS_VARYING) {
        blobs[count++] = 0;
    } else {
        for (uint32_t i = 0; i < table->column_count; i++)
            if (column_is_value(&table->columns[i]) && !table->columns[i].in_key)
                blobs[count++] = table->columns[i].offset;
    }
    qsort(blobs, count, sizeof *blobs, compare_offsets);
    blobs[count] = NO_MORE_SLICES;
    if (count)
        shape->blobs = blobs;
    else
        free(blobs);
    return true;
}

bool shape_of_table(const struct definition *def, struct table_shape *shape)
{
    assert(def->kind == DEFINITION_TABLE || def->kind == DEFINITION_SEQUENCE);
    const struct table_definition *table = &def->table;
    *shape = (struct table_shape){
        .key_size = fixed_size(table->key_size),
        .row_size = fixed_size(table->row_size),
        .partition_size = partition_size(table),
        .ordered = table->ordered,
        .varying_key = table->key_size == TAURUS_VARYING,
        .expected_rows = min_u64(table->expected_rows, MOST_EXPECTED_ROWS),
    };
    memcpy(shape->name, def->name, sizeof shape->name);
    return list_blobs(table, shape);
}

struct index_shape shape_of_index(const struct schema *schema, const struct definition *def)
{
    const struct index_definition *index = &def->index;
    struct index_shape shape = {.part_count = index->column_count, .unique = index->unique};
    memcpy(shape.name, def->name, sizeof shape.name);
    uint64_t entry_size = schema_table_of(schema, def)->table.key_size;
    for (uint32_t i = 0; i < index->column_count; i++) {
        const struct column *column = schema_indexed_column(schema, def, i);
        struct index_part part = {
            .offset = column->offset,
            .size = column->size,
            .in_key = column->in_key,
            .is_blob = column_is_value(column),
            .is_text = column->type == TAURUS_TEXT && !index->is_raw, /* mutant: text-ends-at-nul */
            .is_integer = column_is_integer(column),
            .is_signed = index->columns[i].is_signed,
            .descending = index->columns[i].descending,
            .zero_is_null = column->zero_is_null,
        };
        shape.parts[i] = part;
        bool is_encoded = part.is_blob || part.is_text || part.is_signed || part.descending;
        shape.encodes_bounds |= is_encoded && !index->is_raw;
        entry_size += part.is_blob ? TAURUS_VARYING : part.size;
    }
    shape.varying_entries = entry_size > MAX_KEY;
    shape.entry_size = (uint32_t)(shape.varying_entries ? sizeof(struct slice) : entry_size);
    return shape;
}
