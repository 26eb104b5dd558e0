#include "system/catalog/shape.h"

#include <stdlib.h>

uint32_t find_column(const taurus_table_def *def, const char *name)
{
    for (uint32_t i = 0; name && i < def->column_count; i++)
        if (!strcmp(def->columns[i].name, name))
            return i;
    return NO_COLUMN;
}

enum status check_name(const char *what, const char *name, struct failure *failure)
{
    if (!name || !*name || strlen(name) > TAURUS_MAX_NAME)
        return FAIL(failure, STATUS_INVALID, "a %s needs a name of 1 to %d bytes", what,
                    TAURUS_MAX_NAME);
    return STATUS_OK;
}

/* What is wrong with a column's type, or NULL. */
static const char *fault_of_type(const taurus_column *column, bool lies_in_value)
{
    bool integer = column->type == TAURUS_INT || column->type == TAURUS_UINT;
    uint32_t size = column->size;
    if ((unsigned)column->type > TAURUS_BLOB ||
        (integer && (size > 8 || (!column->in_key && size & (size - 1)))))
        return "has an unknown type, or is an integer of other than 1, 2, 4 or 8 bytes";
    if (!column_is_value(column))
        return lies_in_value ? "lies in a key or row that varies, so it must be a STRING or a BLOB"
                             : NULL;
    if (size != sizeof(taurus_value) || column->offset % 8)
        return "is a STRING or a BLOB, so it must be a taurus_value at a multiple of 8";
    return column->in_key && !lies_in_value
               ? "is a STRING or a BLOB in the key, so key_size must be TAURUS_VARYING"
               : NULL;
}

static enum status check_column(const taurus_table_def *def, const char *table,
                                const taurus_column *column, struct failure *failure)
{
    TRY(check_name("column", column->name, failure));
    uint32_t defined = column->in_key ? def->key_size : def->row_size, room = fixed_size(defined);
    if (!column->size || column->size > room || column->offset > room - column->size)
        return FAIL(failure, STATUS_INVALID, "column '%s' of table '%s' lies outside its %s",
                    column->name, table, column->in_key ? "key" : "row");
    const char *fault = fault_of_type(column, defined == TAURUS_VARYING);
    if (fault)
        return FAIL(failure, STATUS_INVALID, "column '%s' of table '%s' %s", column->name, table,
                    fault);
    for (const taurus_column *other = def->columns; other < column; other++) {
        if (!strcmp(other->name, column->name))
            return FAIL(failure, STATUS_INVALID, "table '%s' has two columns named '%s'", table,
                        column->name);
        if ((column_is_value(column) || column_is_value(other)) && columns_overlap(column, other))
            return FAIL(failure, STATUS_INVALID, "columns '%s' and '%s' of table '%s' overlap",
                        other->name, column->name, table);
    }
    return STATUS_OK;
}

enum status check_table(const taurus_table_def *def, const char *name, struct failure *failure)
{
    if (!def->key_size || fixed_size(def->key_size) > TAURUS_MAX_KEY)
        return FAIL(failure, STATUS_INVALID,
                    "table '%s' has a key of %u bytes" ADVICE "give it 1 to %d, or TAURUS_VARYING",
                    name, def->key_size, TAURUS_MAX_KEY);
    if (fixed_size(def->row_size) > TAURUS_MAX_ROW)
        return FAIL(failure, STATUS_INVALID,
                    "table '%s' has a row of %u bytes; the limit is %d" ADVICE
                    "keep larger parts in BLOB columns",
                    name, def->row_size, TAURUS_MAX_ROW);
    if (def->partition_bytes > def->key_size)
        return FAIL(failure, STATUS_INVALID, "table '%s' has more partition bytes than key bytes",
                    name);
    if (def->column_count && !def->columns)
        return FAIL(failure, STATUS_INVALID, "table '%s' has a column count and no columns", name);
    if (def->column_count > TAURUS_MAX_COLUMNS)
        return FAIL(failure, STATUS_INVALID, "table '%s' has %u columns; the limit is %d", name,
                    def->column_count, TAURUS_MAX_COLUMNS);
    for (uint32_t i = 0; i < def->column_count; i++)
        TRY(check_column(def, name, &def->columns[i], failure));
    return STATUS_OK;
}

static bool index_is_sound(const struct definition *list, uint32_t place)
{
    const struct definition *index = &list[place], *table = &list[index->parent];
    if (index->parent >= place || table->kind != DEFINITION_TABLE || !index->part_count)
        return false;
    uint64_t bytes = 0;
    for (uint32_t i = 0; i < index->part_count; i++) {
        if (index->parts[i].column >= table->table.column_count)
            return false;
        const taurus_column *column = &table->table.columns[index->parts[i].column];
        bool is_signed = index->parts[i].is_signed, is_int = column->type == TAURUS_INT;
        if (is_signed ? !is_int : is_int && !index->is_raw)
            return false;
        bytes += column_is_value(column) ? 0 : column->size;
    }
    return bytes <= TAURUS_MAX_INDEXED;
}

enum status check_stored_definitions(const struct manifest *manifest, struct failure *failure)
{
    for (uint32_t i = 0; manifest->version > 1 && i < manifest->table_count; i++) {
        const struct definition *stored = &manifest->definitions[i];
        const char *name = manifest->tables[i].name;
        bool sound = stored->kind == DEFINITION_INDEX
                         ? index_is_sound(manifest->definitions, i)
                         : stored->kind != DEFINITION_UNKNOWN &&
                               check_table(&stored->table, name, failure) == STATUS_OK;
        if (!sound || !*name)
            return FAIL(failure, STATUS_DAMAGED,
                        "the " MANIFEST_NAME "'s definition of '%s' makes no sense" ADVICE
                        "restore the database from a copy",
                        name);
    }
    return STATUS_OK;
}

static void shape_of_index(const struct definition *index, const taurus_table_def *table,
                           struct table_shape *shape)
{
    uint64_t bytes = table->key_size;
    for (uint32_t i = 0; i < index->part_count; i++) {
        const taurus_column *column = &table->columns[index->parts[i].column];
        struct index_part *part = &shape->parts[i];
        *part = (struct index_part){
            .offset = column->offset,
            .size = column->size,
            .in_key = column->in_key,
            .is_blob = column_is_value(column),
            .is_text = column->type == TAURUS_TEXT && !index->is_raw,
            .is_integer = column->type == TAURUS_INT || column->type == TAURUS_UINT,
            .is_signed = index->parts[i].is_signed,
            .descending = index->parts[i].descending,
            .zero_is_null = column->zero_is_null,
        };
        shape->encodes_bounds |= !index->is_raw && (part->is_blob || part->is_text ||
                                                    part->is_signed || part->descending);
        bytes += column_is_value(column) ? TAURUS_VARYING : column->size;
    }
    shape->part_count = index->part_count;
    shape->unique = index->unique;
    shape->ordered = true;
    shape->varying_key = bytes > MAX_KEY;
    shape->key_size = (uint32_t)(shape->varying_key ? sizeof(struct slice) : bytes);
}

static int compare_offsets(const void *a, const void *b)
{
    return (*(const uint32_t *)a > *(const uint32_t *)b) -
           (*(const uint32_t *)a < *(const uint32_t *)b);
}

static bool list_blobs(const taurus_table_def *def, struct table_shape *shape)
{
    uint32_t *blobs = calloc(def->column_count + 2, sizeof *blobs);
    if (!blobs)
        return false;
    uint32_t count = def->row_size == TAURUS_VARYING;
    for (uint32_t i = 0; def->row_size != TAURUS_VARYING && i < def->column_count; i++)
        if (column_is_value(&def->columns[i]) && !def->columns[i].in_key)
            blobs[count++] = def->columns[i].offset;
    qsort(blobs, count, sizeof *blobs, compare_offsets);
    blobs[count] = NO_MORE_SLICES;
    if (count)
        shape->blobs = blobs;
    else
        free(blobs);
    return true;
}

bool shape_of(const struct definition *list, uint32_t place, const char *name,
              struct table_shape *shape)
{
    const taurus_table_def *def = &list[place].table;
    *shape = (struct table_shape){
        .key_size = fixed_size(def->key_size),
        .row_size = fixed_size(def->row_size),
        .partition_size = def->partition_bytes ? def->partition_bytes : def->key_size,
        .ordered = def->ordered,
        .varying_key = def->key_size == TAURUS_VARYING,
        .expected_rows = min_u64(def->expected_rows, UINT64_C(1) << 40),
    };
    (void)snprintf(shape->name, sizeof shape->name, "%s", name);
    if (list[place].kind != DEFINITION_INDEX)
        return list_blobs(def, shape);
    shape_of_index(&list[place], &list[list[place].parent].table, shape);
    return true;
}
