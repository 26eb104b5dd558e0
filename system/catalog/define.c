/* Takes a program's definitions into the catalog, after checking them. */
#include "logging/format/digest.h"
#include "system/catalog/catalog.h"
#include "system/catalog/shape.h"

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

static bool is_dropped(const struct catalog *catalog, taurus_table handle)
{
    return handle < catalog->table_count && catalog->definitions[handle].kind == DEFINITION_DROPPED;
}

static enum status check_new_name(const struct catalog *catalog, const char *what, const char *name,
                                  struct failure *failure)
{
    TRY(check_name(what, name, failure));
    if (catalog->table_count == MAX_TABLES)
        return FAIL(failure, STATUS_INVALID, "'%s' is too many: the limit is %d tables and indexes",
                    name, MAX_TABLES);
    for (uint32_t i = 0; i < catalog->table_count; i++)
        if (!strcmp(catalog->tables[i].name, name))
            return FAIL(failure, STATUS_INVALID,
                        "a table or index named '%s' is already %s" ADVICE
                        "a name is defined or dropped once, so give a new one another name",
                        name, is_dropped(catalog, i) ? "dropped" : "defined");
    return STATUS_OK;
}

/* Gives a sound definition the next handle. */
static enum status take_in(struct catalog *catalog, const char *name,
                           const struct definition *given, taurus_table *handle,
                           struct failure *failure)
{
    struct table_entry *entry = &catalog->tables[catalog->table_count];
    struct definition *def = &catalog->definitions[catalog->table_count];
    if (!definition_copy(def, given))
        return fail_memory(failure, "a table's columns");
    def->table.name = memcpy(entry->name, name, strlen(name));
    entry->name_hash = name_digest(name);
    entry->index = (taurus_index_def){entry->name,     def->parent, entry->index_columns,
                                      def->part_count, def->unique, {0}};
    def->is_raw = false;
    for (uint32_t i = 0; i < def->part_count; i++) {
        const taurus_column *column =
            &catalog->definitions[def->parent].table.columns[def->parts[i].column];
        def->parts[i].is_signed = column->type == TAURUS_INT;
        entry->index_columns[i] = (taurus_index_column){column->name, def->parts[i].descending};
    }
    if (handle)
        *handle = catalog->table_count;
    catalog->table_count++;
    return STATUS_OK;
}

enum status catalog_define_table(struct catalog *catalog, const taurus_table_def *def,
                                 taurus_table *table, struct failure *failure)
{
    if (!def)
        return FAIL(failure, STATUS_INVALID, "a table needs a definition");
    TRY(check_new_name(catalog, "table", def->name, failure));
    TRY(check_reserved(def->name, def->reserved, sizeof def->reserved, failure));
    TRY(check_table(def, def->name, failure));
    return take_in(catalog, def->name, &(struct definition){DEFINITION_TABLE, .table = *def}, table,
                   failure);
}

enum status catalog_define_sequence(struct catalog *catalog, const char *name,
                                    taurus_table *sequence, struct failure *failure)
{
    static const taurus_column LAST = {.name = "last", .type = TAURUS_UINT, .size = 8};
    struct definition def = {DEFINITION_SEQUENCE, .table = {.key_size = 1,
                                                            .row_size = sizeof(uint64_t),
                                                            .ordered = true,
                                                            .columns = &LAST,
                                                            .column_count = 1}};
    TRY(check_new_name(catalog, "sequence", name, failure));
    return take_in(catalog, name, &def, sequence, failure);
}

static enum status find_table(const struct catalog *catalog, taurus_table table,
                              const taurus_table_def **def, struct failure *failure)
{
    uint32_t kind = table < catalog->table_count ? catalog->definitions[table].kind : 0;
    *def = &catalog->definitions[table % MAX_TABLES].table;
    if (kind == DEFINITION_SEQUENCE)
        return FAIL(failure, STATUS_INVALID, "'%s' is a sequence, and not a table", (*def)->name);
    return kind == DEFINITION_TABLE ? STATUS_OK : catalog_fail_handle(catalog, table, failure);
}

enum status catalog_define_index(struct catalog *catalog, const taurus_index_def *def,
                                 taurus_table *index, struct failure *failure)
{
    const taurus_table_def *table;
    if (!def)
        return FAIL(failure, STATUS_INVALID, "an index needs a definition");
    TRY(check_new_name(catalog, "secondary index", def->name, failure));
    TRY(check_reserved(def->name, def->reserved, sizeof def->reserved, failure));
    if (is_dropped(catalog, def->table)) {
        TRY(catalog_drop(catalog, def->name, index, failure));
        catalog->tables[catalog->table_count - 1].is_orphan = true;
        return STATUS_OK;
    }
    TRY(find_table(catalog, def->table, &table, failure));
    if (!def->columns || !def->column_count || def->column_count > TAURUS_MAX_INDEX_COLUMNS)
        return FAIL(failure, STATUS_INVALID, "index '%s' needs 1 to %d columns", def->name,
                    TAURUS_MAX_INDEX_COLUMNS);
    struct definition made = {DEFINITION_INDEX, .parent = def->table, .unique = def->unique,
                              .part_count = def->column_count};
    uint32_t bytes = 0;
    for (uint32_t i = 0; i < def->column_count; i++) {
        const char *name = def->columns[i].name;
        uint32_t number = find_column(table, name);
        if (number == NO_COLUMN)
            return FAIL(failure, STATUS_INVALID,
                        "index '%s' names a column '%s' that table '%s' lacks", def->name,
                        name ? name : "", table->name);
        const taurus_column *column = &table->columns[number];
        made.parts[i] = (struct definition_part){number, .descending = def->columns[i].descending};
        bytes += column_is_value(column) ? 0 : column->size;
    }
    if (bytes > TAURUS_MAX_INDEXED)
        return FAIL(failure, STATUS_INVALID, "index '%s' has columns of %u bytes; the limit is %d",
                    def->name, bytes, TAURUS_MAX_INDEXED);
    return take_in(catalog, def->name, &made, index, failure);
}

enum status catalog_drop(struct catalog *catalog, const char *name, taurus_table *handle,
                         struct failure *failure)
{
    TRY(check_new_name(catalog, "table or index to drop", name, failure));
    return take_in(catalog, name, &(struct definition){.kind = DEFINITION_DROPPED}, handle,
                   failure);
}

enum status catalog_define_stored(struct catalog *catalog, const struct manifest *manifest,
                                  struct failure *failure)
{
    if (catalog->table_count)
        return FAIL(failure, STATUS_INVALID,
                    "the stored tables must be the first that are defined");
    if (manifest->version == 1)
        return FAIL(failure, STATUS_INVALID,
                    "the database has format version 1, which does not describe its tables" ADVICE
                    "open it once with its own program, built with this release");
    TRY(check_stored_definitions(manifest, failure));
    for (uint32_t id = 0; id < manifest->table_count; id++) {
        TRY(check_new_name(catalog, "table", manifest->tables[id].name, failure));
        TRY(take_in(catalog, manifest->tables[id].name, &manifest->definitions[id], NULL, failure));
    }
    return STATUS_OK;
}

/* Makes room for one more change, and sets it up. The caller then counts it. */
static enum status start_change(struct catalog *catalog, taurus_table table, const char *name,
                                struct column_change **change, struct failure *failure)
{
    const taurus_table_def *def;
    if (!is_dropped(catalog, table))
        TRY(find_table(catalog, table, &def, failure));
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
    if (!fill_copy(&change->fill, fill, &catalog->definitions[table].table))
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
