/* Takes a program's definitions into the catalog, after checking them. */
#include "logging/format/digest.h"
#include "system/catalog/catalog.h"
#include "system/catalog/check.h"
#include "system/catalog/public.h"

#include <stdlib.h>

/* A later version can give these fields a meaning only if no program leaves junk in them. */
static enum status check_reserved(const char *name, const void *reserved, size_t size,
                                  struct failure *failure)
{
    if (!is_all((struct slice){reserved, size}, 0))
        return FAIL(failure, STATUS_INVALID,
                    "the definition of '%s' has reserved fields set" ADVICE "zero the struct first",
                    name);
    return STATUS_OK;
}

/* Starts a definition of that kind, if the name is free and there is room for one more. */
static enum status start_definition(struct catalog *catalog, const char *what, const char *name,
                                    enum definition_kind kind, struct definition *def,
                                    struct failure *failure)
{
    TRY(check_name(what, name, failure));
    if (catalog->schema.count == MAX_TABLES)
        return FAIL(failure, STATUS_INVALID, "'%s' is too many: the limit is %d tables and indexes",
                    name, MAX_TABLES);
    const struct definition *other = schema_find_name(&catalog->schema, name);
    if (other)
        return FAIL(failure, STATUS_INVALID,
                    "a table or index named '%s' is already %s" ADVICE
                    "a name is defined or dropped once, so give a new one another name",
                    name, other->kind == DEFINITION_DROPPED ? "dropped" : "defined");
    *def = (struct definition){.kind = kind};
    memcpy(def->name, name, strlen(name));
    return STATUS_OK;
}

/* An index of the program's is never raw, even if it was copied from a stored one that is. */
static void set_sort_order(const struct schema *schema, struct definition *def)
{
    def->index.is_raw = false;
    for (uint32_t i = 0; i < def->index.column_count; i++)
        def->index.columns[i].is_signed = schema_indexed_column(schema, def, i)->type == TAURUS_INT;
}

/* Adds a copy of a sound definition to the schema, under the next handle. */
static enum status take_in(struct catalog *catalog, const struct definition *given,
                           taurus_table *handle, struct failure *failure)
{
    struct schema *schema = &catalog->schema;
    taurus_table next = schema->count;
    struct definition *def = &schema->definitions[next];
    if (!definition_copy(def, given))
        return fail_memory(failure, "a table's columns");
    def->id = NO_ID;
    if (def->kind == DEFINITION_INDEX)
        set_sort_order(schema, def);
    catalog->public_definitions[next] = definition_to_public(schema, def);
    if (!catalog->public_definitions[next]) {
        definition_clear(def);
        return fail_memory(failure, "a table's columns");
    }
    catalog->name_digests[next] = name_digest(def->name);
    schema->count++;
    if (handle)
        *handle = next;
    return STATUS_OK;
}

enum status catalog_define_table(struct catalog *catalog, const taurus_table_def *def,
                                 taurus_table *table, struct failure *failure)
{
    if (!def)
        return FAIL(failure, STATUS_INVALID, "a table needs a definition");
    struct definition made;
    TRY(start_definition(catalog, "table", def->name, DEFINITION_TABLE, &made, failure));
    TRY(check_reserved(def->name, def->reserved, sizeof def->reserved, failure));
    enum status status = table_from_public(def, &made.table, failure);
    if (status == STATUS_OK)
        status = check_table(&made, failure);
    if (status == STATUS_OK)
        status = take_in(catalog, &made, table, failure);
    definition_clear(&made);
    return status;
}

enum status catalog_define_sequence(struct catalog *catalog, const char *name,
                                    taurus_table *sequence, struct failure *failure)
{
    struct definition made;
    TRY(start_definition(catalog, "sequence", name, DEFINITION_SEQUENCE, &made, failure));
    struct column last = {.name = "last", .type = TAURUS_UINT, .size = sizeof(uint64_t)};
    made.table = (struct table_definition){
        .key_size = 1, .row_size = last.size, .ordered = true, .column_count = 1, .columns = &last};
    return take_in(catalog, &made, sequence, failure);
}

/* For a call that names a table to index or change. Such a call may stay after the table is dropped. */
static enum status check_table_handle(const struct catalog *catalog, taurus_table table,
                                      struct failure *failure)
{
    enum definition_kind kind = catalog_kind(catalog, table);
    if (kind == DEFINITION_TABLE || kind == DEFINITION_DROPPED)
        return STATUS_OK;
    if (kind == DEFINITION_SEQUENCE)
        return FAIL(failure, STATUS_INVALID, "'%s' is a sequence, and not a table",
                    catalog->schema.definitions[table].name);
    return catalog_fail_handle(catalog, table, failure);
}

enum status catalog_define_index(struct catalog *catalog, const taurus_index_def *def,
                                 taurus_table *index, struct failure *failure)
{
    if (!def)
        return FAIL(failure, STATUS_INVALID, "an index needs a definition");
    struct definition made;
    TRY(start_definition(catalog, "secondary index", def->name, DEFINITION_INDEX, &made, failure));
    TRY(check_reserved(def->name, def->reserved, sizeof def->reserved, failure));
    TRY(check_table_handle(catalog, def->table, failure));
    if (catalog_kind(catalog, def->table) == DEFINITION_DROPPED) {
        TRY(catalog_drop(catalog, def->name, index, failure));
        catalog->drops_only_an_index[catalog->schema.count - 1] = true;
        return STATUS_OK;
    }
    TRY(index_from_public(def, &catalog->schema, &made.index, failure));
    TRY(check_index_size(&catalog->schema, &made, failure));
    return take_in(catalog, &made, index, failure);
}

enum status catalog_drop(struct catalog *catalog, const char *name, taurus_table *handle,
                         struct failure *failure)
{
    struct definition made;
    TRY(start_definition(catalog, "table or index to drop", name, DEFINITION_DROPPED, &made,
                         failure));
    return take_in(catalog, &made, handle, failure);
}

enum status catalog_define_stored(struct catalog *catalog, const struct manifest *manifest,
                                  struct failure *failure)
{
    if (catalog->schema.count)
        return FAIL(failure, STATUS_INVALID,
                    "the stored tables must be the first that are defined");
    if (manifest->version == 1)
        return FAIL(failure, STATUS_INVALID,
                    "the database has format version 1, which does not describe its tables" ADVICE
                    "open it once with its own program, built with this release");
    TRY(check_stored_schema(manifest, failure));
    FOR_EACH_DEFINITION (stored, &manifest->schema)
        TRY(take_in(catalog, stored, NULL, failure));
    return STATUS_OK;
}

/* Makes room for one more change, and sets it up. The caller then counts it. */
static enum status start_change(struct catalog *catalog, taurus_table table, const char *name,
                                struct column_change **change, struct failure *failure)
{
    TRY(check_table_handle(catalog, table, failure));
    TRY(check_name("column", name, failure));
    struct column_change *changes =
        realloc(catalog->changes, (catalog->change_count + 1) * sizeof *changes);
    if (!changes)
        return fail_memory(failure, "a column's change");
    catalog->changes = changes;
    *change = &changes[catalog->change_count];
    **change = (struct column_change){.table = table, .column = NO_COLUMN};
    memcpy((*change)->name, name, strlen(name));
    return STATUS_OK;
}

enum status catalog_add_column(struct catalog *catalog, taurus_table table, const char *name,
                               const void *fill, bool overwrites, struct failure *failure)
{
    struct column_change *change;
    TRY(start_change(catalog, table, name, &change, failure));
    change->overwrites = overwrites;
    if (!fill_copy(&change->fill, fill, &catalog->schema.definitions[table].table))
        return fail_memory(failure, "a column's fill");
    catalog->change_count++;
    return STATUS_OK;
}

enum status catalog_rename_column(struct catalog *catalog, taurus_table table, const char *old_name,
                                  const char *name, struct failure *failure)
{
    struct column_change *change;
    TRY(start_change(catalog, table, name, &change, failure));
    TRY(check_name("column", old_name, failure));
    memcpy(change->old_name, old_name, strlen(old_name));
    catalog->change_count++;
    return STATUS_OK;
}

static enum status check_function(const char *what, const char *name, bool has_run, uint32_t count,
                                  uint32_t most, struct failure *failure)
{
    TRY(check_name(what, name, failure));
    if (!has_run)
        return FAIL(failure, STATUS_INVALID, "%s '%s' has no function to run", what, name);
    if (count == most)
        return FAIL(failure, STATUS_INVALID, "%s '%s' is too many: the limit is %u", what, name,
                    most);
    return STATUS_OK;
}

static enum status fail_defined(const char *what, const char *name, uint32_t version,
                                struct failure *failure)
{
    return FAIL(failure, STATUS_INVALID, "version %u of %s '%s' is already defined", version, what,
                name);
}

enum status catalog_define_procedure(struct catalog *catalog, const taurus_procedure_def *def,
                                     taurus_procedure *handle, struct failure *failure)
{
    TRY(check_function("procedure", def ? def->name : NULL, def && def->run,
                       catalog->procedure_count, MAX_PROCEDURES, failure));
    TRY(check_reserved(def->name, def->reserved, sizeof def->reserved, failure));
    if (def->flags & ~(uint64_t)TAURUS_DETERMINISTIC)
        return FAIL(failure, STATUS_INVALID,
                    "procedure '%s' has unknown flags" ADVICE "give it TAURUS_DETERMINISTIC, or 0",
                    def->name);
    struct procedure *procedure = catalog->procedures;
    for (; procedure < catalog->procedures + catalog->procedure_count; procedure++)
        if (!strcmp(procedure->name, def->name) && procedure->def.version == def->version)
            return fail_defined("procedure", def->name, def->version, failure);
    procedure->def = *def;
    procedure->logs_data = !(def->flags & TAURUS_DETERMINISTIC);
    procedure->def.name = memcpy(procedure->name, def->name, strlen(def->name));
    if (handle)
        *handle = catalog->procedure_count;
    catalog->procedure_count++;
    return STATUS_OK;
}

enum status catalog_define_loader(struct catalog *catalog, const taurus_loader_def *def,
                                  struct failure *failure)
{
    TRY(check_function("loader", def ? def->name : NULL, def && def->run, catalog->loader_count,
                       MAX_LOADERS, failure));
    TRY(check_reserved(def->name, def->reserved, sizeof def->reserved, failure));
    struct loader *loader = catalog->loaders;
    for (; loader < catalog->loaders + catalog->loader_count; loader++)
        if (!strcmp(loader->name, def->name) && loader->def.version == def->version)
            return fail_defined("loader", def->name, def->version, failure);
    loader->def = *def;
    loader->def.name = memcpy(loader->name, def->name, strlen(def->name));
    catalog->loader_count++;
    return STATUS_OK;
}
