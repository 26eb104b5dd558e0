/* Matches a program's definitions with those of the database, by name. */
#include "logging/format/digest.h"
#include "system/catalog/catalog.h"
#include "system/catalog/columns.h"
#include "system/catalog/history.h"
#include "system/catalog/shape.h"

struct binding {
    struct catalog *catalog;
    struct manifest *manifest;
    struct store *store;
    struct failure *failure;
};

static taurus_table handle_named(const struct catalog *catalog, const char *name)
{
    for (taurus_table handle = 0; handle < catalog->table_count; handle++)
        if (!strcmp(catalog->tables[handle].name, name))
            return handle;
    return NO_HANDLE;
}

static enum status fail_changed(const struct binding *self, uint32_t id, taurus_table handle)
{
    uint32_t stored = self->manifest->definitions[id].kind;
    bool is_index =
        stored == DEFINITION_INDEX || (stored == DEFINITION_UNKNOWN &&
                                       self->catalog->definitions[handle].kind == DEFINITION_INDEX);
    const char *advice = "define it as it was";
    if (stored == DEFINITION_UNKNOWN)
        advice = "open the database once with it as it was, and change it after that";
    else if (is_index)
        advice = "drop it, and give the new index a new name";
    return FAIL(self->failure, STATUS_INVALID,
                "%s '%s' has changed since the database was made" ADVICE "%s",
                is_index ? "index" : "table", self->catalog->tables[handle].name, advice);
}

/* ---- Version 1 ---- */

static uint64_t fingerprint(const struct catalog *catalog, taurus_table handle)
{
    const struct definition *def = &catalog->definitions[handle];
    bool is_index = def->kind == DEFINITION_INDEX;
    const taurus_table_def *table =
        is_index ? &catalog->definitions[def->parent].table : &def->table;
    uint32_t key_size = table->key_size;
    uint64_t novelty = def->unique + (def->kind == DEFINITION_SEQUENCE);
    for (uint32_t i = 0; i < def->part_count; i++) {
        key_size += table->columns[def->parts[i].column].size;
        novelty += def->parts[i].descending;
    }
    uint64_t hash = shape_fingerprint(
        key_size, def->table.row_size,
        table->partition_bytes ? table->partition_bytes : table->key_size,
        is_index || table->ordered, is_index ? catalog->tables[def->parent].name_hash : 0);
    for (uint32_t i = 0; i < def->table.column_count; i++)
        hash = column_fingerprint(&table->columns[i], hash);
    for (uint32_t i = 0; i < def->part_count; i++)
        hash = column_fingerprint(&table->columns[def->parts[i].column], hash);
    return hash + novelty;
}

/* Its manifest gets the program's definition, if that has the fingerprint. */
static enum status learn_definition(const struct binding *self, uint32_t id, taurus_table handle)
{
    const struct definition *defined = &self->catalog->definitions[handle];
    const struct table *parent = self->catalog->tables[defined->parent].table;
    struct definition *stored = &self->manifest->definitions[id];
    if (defined->kind == DEFINITION_DROPPED || (defined->kind == DEFINITION_INDEX && !parent) ||
        fingerprint(self->catalog, handle) != self->manifest->tables[id].number)
        return fail_changed(self, id, handle);
    if (!definition_copy(stored, defined))
        return fail_memory(self->failure, "a table's columns");
    stored->parent = defined->kind == DEFINITION_INDEX ? parent->id : 0;
    stored->is_raw = defined->kind == DEFINITION_INDEX;
    for (uint32_t i = 0; i < stored->part_count; i++)
        stored->parts[i].is_signed = false;
    return STATUS_OK;
}

/* ---- Comparing ---- */

static bool same_index(const struct binding *self, const struct definition *stored,
                       const struct definition *defined)
{
    const struct table_entry *parent = &self->catalog->tables[defined->parent];
    const taurus_column *old = self->manifest->definitions[stored->parent].table.columns;
    const taurus_column *now = self->catalog->definitions[defined->parent].table.columns;
    bool same = parent->table && parent->table->id == stored->parent &&
                stored->unique == defined->unique && stored->part_count == defined->part_count;
    for (uint32_t i = 0; same && i < stored->part_count; i++) {
        const struct definition_part *a = &stored->parts[i], *b = &defined->parts[i];
        same =
            a->descending == b->descending && same_but_for_name(&old[a->column], &now[b->column]);
    }
    return same;
}

static enum status compare(const struct binding *self, uint32_t id, taurus_table handle)
{
    struct definition *stored = &self->manifest->definitions[id];
    const struct definition *defined = &self->catalog->definitions[handle];
    if (stored->kind == DEFINITION_UNKNOWN)
        return learn_definition(self, id, handle);
    if (self->catalog->tables[handle].is_orphan && stored->kind != DEFINITION_INDEX)
        return fail_changed(self, id, handle);
    if (defined->kind == DEFINITION_DROPPED)
        return STATUS_OK;
    if (stored->kind != defined->kind)
        return fail_changed(self, id, handle);
    if (stored->kind == DEFINITION_INDEX)
        return same_index(self, stored, defined) ? STATUS_OK : fail_changed(self, id, handle);
    stored->table.expected_rows = defined->table.expected_rows;
    return columns_compare(self->catalog, handle, &stored->table, self->failure);
}

/* ---- Making the tables ---- */

static enum status make_table(const struct binding *self, const struct definition *list,
                              uint32_t place, const char *name, struct table **table)
{
    struct table_shape shape;
    if (self->store->table_count == MAX_TABLES)
        return FAIL(
            self->failure, STATUS_INVALID,
            "'%s' is too many: the limit is %d tables and indexes, with those that are being "
            "dropped" ADVICE "add it at a later opening",
            name, MAX_TABLES);
    *table = shape_of(list, place, name, &shape) ? store_add_table(self->store, &shape) : NULL;
    return *table ? STATUS_OK : store_fail_memory(self->store, "a table's index", self->failure);
}

static bool goes_with_its_table(const struct binding *self, const struct definition *stored)
{
    return stored->kind == DEFINITION_INDEX &&
           self->catalog
                   ->definitions[handle_named(self->catalog,
                                              self->manifest->tables[stored->parent].name)]
                   .kind == DEFINITION_DROPPED;
}

static enum status bind_stored(const struct binding *self, uint32_t id)
{
    const char *name = self->manifest->tables[id].name;
    const struct definition *stored = &self->manifest->definitions[id];
    taurus_table handle = handle_named(self->catalog, name);
    bool is_orphan = goes_with_its_table(self, stored);
    if (is_orphan && handle != NO_HANDLE &&
        self->catalog->definitions[handle].kind != DEFINITION_DROPPED)
        handle = NO_HANDLE; /* its name has gone to a new table or index */
    if (handle == NO_HANDLE ? !is_orphan : self->catalog->tables[handle].table != NULL)
        return FAIL(
            self->failure, STATUS_INVALID,
            "the database has a table or index '%s' that is not defined" ADVICE
            "define it as it was, unless you want it deleted for good, which taurus_drop does",
            name);
    if (handle != NO_HANDLE)
        TRY(compare(self, id, handle));
    struct table *table;
    TRY(make_table(self, self->manifest->definitions, id, name, &table));
    if (stored->kind == DEFINITION_INDEX)
        table_attach_index(self->store->tables[stored->parent], table);
    if (handle != NO_HANDLE)
        self->catalog->in_use[handle] = self->catalog->tables[handle].table = table;
    return STATUS_OK;
}

/* A new index on an old table is left for the migration, since the logs know nothing of it. */
static enum status bind_new(const struct binding *self, taurus_table handle)
{
    struct catalog *catalog = self->catalog;
    struct table_entry *entry = &catalog->tables[handle];
    const struct definition *defined = &catalog->definitions[handle];
    const struct table_entry *parent = &catalog->tables[defined->parent];
    entry->is_new = true;
    TRY(make_table(self, catalog->definitions, handle, entry->name, &entry->table));
    if (defined->kind == DEFINITION_INDEX && parent->is_new)
        table_attach_index(parent->table, entry->table);
    if (defined->kind != DEFINITION_INDEX || parent->is_new)
        catalog->in_use[handle] = entry->table;
    return STATUS_OK;
}

static enum status bind_procedure(const struct binding *self, struct procedure *procedure)
{
    struct manifest *manifest = self->manifest;
    uint32_t id = 0;
    while (id < manifest->procedure_count &&
           (strcmp(manifest->procedures[id].name, procedure->name) != 0 ||
            manifest->procedures[id].number != procedure->def.version))
        id++;
    if (id == MAX_PROCEDURES)
        return FAIL(self->failure, STATUS_INVALID,
                    "procedure '%s' is too many: a database takes %d versions in its life",
                    procedure->name, MAX_PROCEDURES);
    if (id == manifest->procedure_count) {
        memcpy(manifest->procedures[id].name, procedure->name, NAME_BYTES);
        manifest->procedures[manifest->procedure_count++].number = procedure->def.version;
    }
    procedure->id = id;
    self->catalog->by_id[id] = procedure;
    return STATUS_OK;
}

enum status catalog_bind(struct catalog *catalog, struct manifest *manifest, struct store *store,
                         struct failure *failure)
{
    struct binding self = {catalog, manifest, store, failure};
    TRY(check_stored_definitions(manifest, failure));
    for (taurus_table handle = 0; handle < catalog->table_count; handle++)
        if (catalog->definitions[handle].kind == DEFINITION_TABLE)
            TRY(history_trace(catalog, handle, failure));
    for (uint32_t i = 0; i < catalog->procedure_count; i++)
        TRY(bind_procedure(&self, &catalog->procedures[i]));
    for (uint32_t id = 0; id < manifest->table_count; id++)
        TRY(bind_stored(&self, id));
    for (taurus_table handle = 0; handle < catalog->table_count; handle++)
        if (!catalog->tables[handle].table &&
            catalog->definitions[handle].kind != DEFINITION_DROPPED)
            TRY(bind_new(&self, handle));
    return STATUS_OK;
}
