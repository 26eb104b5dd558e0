/* Derives from a sound definition how storage/ lays out a table's rows or an index's entries. */
#pragma once

#include "logging/format/schema.h"
#include "storage/secondary.h"

/* For a table or a sequence. Returns false when memory is short. The caller owns shape->blobs. */
bool shape_of_table(const struct definition *def, struct table_shape *shape);

struct index_shape shape_of_index(const struct schema *schema, const struct definition *def);
