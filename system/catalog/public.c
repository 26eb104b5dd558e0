#include "system/catalog/public.h"

#include "system/catalog/check.h"

#include <stdlib.h>

enum status table_from_public(const taurus_table_def *given, struct table_definition *table,
                              struct failure *failure)
{
    *table = (struct table_definition){.key_size = given->key_size,
                                       .row_size = given->row_size,
                                       .partition_bytes = given->partition_bytes,
                                       .ordered = given->ordered,
                                       .expected_rows = given->expected_rows,
                                       .column_count = given->column_count};
    if (given->column_count && !given->columns)
        return FAIL(failure, STATUS_INVALID, "table '%s' has a column count and no columns",
                    given->name);
    if (given->column_count > TAURUS_MAX_COLUMNS)
        return FAIL(failure, STATUS_INVALID, "table '%s' has %u columns; the limit is %d",
                    given->name, given->column_count, TAURUS_MAX_COLUMNS);
    table->columns = calloc(given->column_count + 1, sizeof *table->columns);
    if (!table->columns)
        return fail_memory(failure, "a table's columns");
    for (uint32_t i = 0; i < given->column_count; i++) {
        const taurus_column *from = &given->columns[i];
        TRY(check_name("column", from->name, failure));
        table->columns[i] =
            (struct column){"",           from->type,         from->offset,  from->size,
                            from->in_key, from->zero_is_null, from->decimals};
        memcpy(table->columns[i].name, from->name, strlen(from->name));
    }
    return STATUS_OK;
}

enum status index_from_public(const taurus_index_def *given, const struct schema *schema,
                              struct index_definition *index, struct failure *failure)
{
    const struct definition *table = &schema->definitions[given->table];
    if (!given->columns || !given->column_count || given->column_count > TAURUS_MAX_INDEX_COLUMNS)
        return FAIL(failure, STATUS_INVALID, "index '%s' needs 1 to %d columns", given->name,
                    TAURUS_MAX_INDEX_COLUMNS);
    *index = (struct index_definition){
        .table = given->table, .unique = given->unique, .column_count = given->column_count};
    for (uint32_t i = 0; i < given->column_count; i++) {
        const char *name = given->columns[i].name ? given->columns[i].name : "";
        index->columns[i].column = find_column(&table->table, name);
        index->columns[i].descending = given->columns[i].descending;
        if (index->columns[i].column == NO_COLUMN)
            return FAIL(failure, STATUS_INVALID,
                        "index '%s' names a column '%s' that table '%s' lacks", given->name, name,
                        table->name);
    }
    return STATUS_OK;
}

static taurus_table_def *table_to_public(const struct definition *def)
{
    const struct table_definition *table = &def->table;
    taurus_table_def *made = malloc(sizeof *made + table->column_count * sizeof(taurus_column));
    if (!made)
        return NULL;
    taurus_column *columns = (taurus_column *)(made + 1);
    *made = (taurus_table_def){def->name,      table->key_size,        table->row_size,
                               table->ordered, table->partition_bytes, table->expected_rows,
                               columns,        table->column_count,    {0}};
    for (uint32_t i = 0; i < table->column_count; i++) {
        const struct column *from = &table->columns[i];
        columns[i] = (taurus_column){from->name,   from->type,         from->offset,  from->size,
                                     from->in_key, from->zero_is_null, from->decimals};
    }
    return made;
}

static taurus_index_def *index_to_public(const struct schema *schema, const struct definition *def)
{
    const struct index_definition *index = &def->index;
    taurus_index_def *made =
        malloc(sizeof *made + index->column_count * sizeof(taurus_index_column));
    if (!made)
        return NULL;
    taurus_index_column *columns = (taurus_index_column *)(made + 1);
    *made = (taurus_index_def){def->name,           index->table,  columns,
                               index->column_count, index->unique, {0}};
    for (uint32_t i = 0; i < index->column_count; i++)
        columns[i] = (taurus_index_column){schema_indexed_column(schema, def, i)->name,
                                           index->columns[i].descending};
    return made;
}

void *definition_to_public(const struct schema *schema, const struct definition *def)
{
    if (def->kind == DEFINITION_INDEX)
        return index_to_public(schema, def);
    return table_to_public(def);
}
