#include "cli/output/unnamed.h"

#include <stdlib.h>

#define NAMED UINT32_MAX

static bool look_for_content(void *context, const void *key, const void *row)
{
    struct unnamed *unnamed = context;
    const uint8_t *bytes = unnamed->in_key ? key : row;
    for (uint32_t i = 0; i < unnamed->count; i++)
        unnamed->matters |= bytes[unnamed->offsets[i]] != 0;
    return !unnamed->matters;
}

enum status unnamed_find(taurus_db *db, taurus_table table, bool in_key, struct unnamed *unnamed,
                         struct failure *failure)
{
    const taurus_table_def *def = taurus_table_info(db, table);
    uint32_t size = in_key ? def->key_size : def->row_size;
    *unnamed = (struct unnamed){.in_key = in_key, .varies = size == TAURUS_VARYING};
    if (unnamed->varies)
        size = sizeof(taurus_value);
    uint32_t *offsets = unnamed->offsets = calloc((size_t)size + 1, sizeof *offsets);
    if (!offsets)
        return fail_memory(failure, "a table's layout");

    for (uint32_t i = 0; i < def->column_count; i++) {
        const taurus_column *column = &def->columns[i];
        for (uint32_t at = 0; column->in_key == in_key && at < column->size; at++)
            offsets[column->offset + at] = NAMED;
    }
    for (uint32_t at = 0; at < size; at++)
        if (offsets[at] != NAMED)
            offsets[unnamed->count++] = at;

    unnamed->matters = size > 0 && unnamed->count == size;
    if (unnamed->matters || unnamed->count == 0)
        return STATUS_OK;
    assert(!unnamed->varies);
    return engine_status(db, taurus_each_row(db, table, look_for_content, unnamed), failure);
}
