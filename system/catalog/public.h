/* Translates between the public structs that describe tables and indexes, and a schema's definitions. */
#pragma once

#include "logging/format/schema.h"

/*
 * Makes a definition of the program's table, or returns STATUS_INVALID or STATUS_NO_MEMORY. The caller
 * frees table->columns, also after a failure. The definition is not yet known to be sound.
 */
enum status table_from_public(const taurus_table_def *given, struct table_definition *table,
                              struct failure *failure);

/* Makes a definition of the program's index on a table of `schema`, or returns STATUS_INVALID. */
enum status index_from_public(const taurus_index_def *given, const struct schema *schema,
                              struct index_definition *index, struct failure *failure);

/*
 * Returns a taurus_index_def for an index, and a taurus_table_def for anything else, or NULL when memory
 * is short. The caller frees it. Its names point into the schema.
 */
void *definition_to_public(const struct schema *schema, const struct definition *def);
