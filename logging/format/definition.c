#include "logging/format/definition.h"

#include <stdlib.h>

#define LEAST_COLUMN_BYTES 7

/* An index's flags. Format 2 has only the first. */
enum { INDEX_UNIQUE = 1, INDEX_NOT_RAW = 2 };

/* The columns and their empty names, in one allocation. */
static taurus_column *new_columns(uint32_t count)
{
    taurus_column *columns = calloc(count + 1, sizeof *columns + NAME_BYTES);
    for (uint32_t i = 0; columns && i < count; i++)
        columns[i].name = (char *)(columns + count) + (size_t)i * NAME_BYTES;
    return columns;
}

bool definition_copy(struct definition *to, const struct definition *from)
{
    taurus_column *columns = new_columns(from->table.column_count);
    if (!columns)
        return false;
    definition_clear(to);
    *to = *from;
    to->table.columns = columns;
    for (uint32_t i = 0; i < from->table.column_count; i++) {
        char *name = (char *)columns[i].name;
        columns[i] = from->table.columns[i];
        columns[i].name = name;
        (void)snprintf(name, NAME_BYTES, "%s", from->table.columns[i].name);
    }
    return true;
}

void definition_clear(struct definition *definition)
{
    free((void *)definition->table.columns);
    *definition = (struct definition){0};
}

static void code_column(struct codec *codec, taurus_column *column)
{
    uint32_t small[] = {column->type, column->in_key, column->zero_is_null, column->decimals};
    code_text(codec, (char *)column->name, NAME_BYTES);
    code_small(codec, &column->offset, UINT32_MAX);
    code_small(codec, &column->size, UINT32_MAX);
    for (size_t i = 0; i < COUNT_OF(small); i++)
        code_small(codec, &small[i], UINT8_MAX);
    if (!codec->out)
        *column = (taurus_column){
            column->name, (taurus_type)small[0], column->offset, column->size, small[1],
            small[2],     (uint8_t)small[3]};
}

static void code_table(struct codec *codec, taurus_table_def *table)
{
    uint32_t ordered = table->ordered;
    code_small(codec, &table->key_size, UINT32_MAX);
    code_small(codec, &table->row_size, UINT32_MAX);
    code_small(codec, &ordered, 1);
    code_small(codec, &table->partition_bytes, UINT32_MAX);
    code_small(codec, &table->column_count,
               codec->out ? 0
                          : (uint32_t)min_u64(decoder_left(&codec->in) / LEAST_COLUMN_BYTES,
                                              TAURUS_MAX_COLUMNS));
    if (!codec->out) {
        table->ordered = ordered;
        table->columns = new_columns(table->column_count);
        codec->in.bad |= !table->columns;
    }
    for (uint32_t i = 0; table->columns && i < table->column_count; i++)
        code_column(codec, (taurus_column *)&table->columns[i]);
}

void code_definition(struct codec *codec, struct definition *definition)
{
    code_small(codec, &definition->kind, DEFINITION_INDEX);
    if (definition->kind != DEFINITION_INDEX) {
        code_table(codec, &definition->table);
        return;
    }
    code_small(codec, &definition->parent, TAURUS_MAX_TABLES - 1);
    uint32_t flags =
        (definition->unique ? INDEX_UNIQUE : 0) | (definition->is_raw ? 0 : INDEX_NOT_RAW);
    code_small(codec, &flags, INDEX_UNIQUE | INDEX_NOT_RAW);
    if (!codec->out) {
        definition->unique = flags & INDEX_UNIQUE;
        definition->is_raw = !(flags & INDEX_NOT_RAW);
    }
    code_small(codec, &definition->part_count, TAURUS_MAX_INDEX_COLUMNS);
    for (uint32_t i = 0; i < definition->part_count; i++) {
        code_small(codec, &definition->parts[i].column, TAURUS_MAX_COLUMNS);
        code_small(codec, &definition->parts[i].descending, 1);
        code_small(codec, &definition->parts[i].is_signed, 1);
    }
}
