/*
 * A copy of the fill that a program gives for a new column.
 *
 * The call has a pointer and no size, and its name does not tell the column: calls that have yet to
 * come may rename it, and may give the name to a column of another type. The pointer lasts only for
 * the call. So the copy has what any column of the table would need, as far as that memory exists,
 * and only the part that the right column needs is ever used.
 */
#pragma once

#include "logging/format/schema.h"
#include "platform/slice.h"

struct fill {
    struct slice bytes; /* those that the program pointed to */
    struct slice value; /* those that they point to, if they can be a taurus_value; or NULL data */
};

/* Into a zeroed fill. `given` may be NULL, for zeros. Returns false when memory is short. */
bool fill_copy(struct fill *fill, const void *given, const struct table_definition *table);

/* The column's bytes, or its value's. The data is NULL if the program did not give that much. */
struct slice fill_for(const struct fill *fill, const struct column *column);

void fill_clear(struct fill *fill);
