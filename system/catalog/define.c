/* Takes a program's definitions into the catalog, after checking them. */
#include "logging/format/digest.h"
#include "system/catalog/catalog.h"

#include <stdlib.h>

static enum status check_name(const char *what, const char *name, struct failure *failure)
{
    if (!name || !*name || strlen(name) > TAURUS_MAX_NAME)
        return FAIL(failure, STATUS_INVALID, "a %s needs a name of 1 to %d bytes", what,
                    TAURUS_MAX_NAME);
    return STATUS_OK;
}

/* A later version can give these fields a meaning only if no program leaves junk in them. */
static enum status check_reserved(const char *name, const uint64_t reserved[4],
                                  struct failure *failure)
{
    if (reserved[0] | reserved[1] | reserved[2] | reserved[3])
        return FAIL(failure, STATUS_INVALID,
                    "the definition of '%s' has reserved fields set" ADVICE "zero the struct first",
                    name);
    return STATUS_OK;
}

static enum status check_column(const taurus_table_def *def, const taurus_column *column,
                                struct failure *failure)
{
    TRY(check_name("column", column->name, failure));
    uint32_t room = column->in_key ? def->key_size : def->row_size, size = column->size;
    if (!size || size > room || column->offset > room - size)
        return FAIL(failure, STATUS_INVALID, "column '%s' of table '%s' lies outside its %s",
                    column->name, def->name, column->in_key ? "key" : "row");
    bool integer = column->type == TAURUS_INT || column->type == TAURUS_UINT;
    if ((unsigned)column->type > TAURUS_UINT ||
        (integer && (size > 8 || (!column->in_key && size & (size - 1)))))
        return FAIL(failure, STATUS_INVALID,
                    "column '%s' of table '%s' has an unknown type, or is an integer of other than "
                    "1, 2, 4 or 8 bytes",
                    column->name, def->name);
    for (const taurus_column *other = def->columns; other < column; other++)
        if (!strcmp(other->name, column->name))
            return FAIL(failure, STATUS_INVALID, "table '%s' has two columns named '%s'", def->name,
                        column->name);
    return STATUS_OK;
}

static enum status check_table(const taurus_table_def *def, struct failure *failure)
{
    TRY(check_reserved(def->name, def->reserved, failure));
    if (!def->key_size || def->key_size > TAURUS_MAX_KEY)
        return FAIL(failure, STATUS_INVALID,
                    "table '%s' has a key of %u bytes" ADVICE "give it 1 to %d", def->name,
                    def->key_size, TAURUS_MAX_KEY);
    if (def->row_size > TAURUS_MAX_ROW)
        return FAIL(failure, STATUS_INVALID, "table '%s' has a row of %u bytes; the limit is %d",
                    def->name, def->row_size, TAURUS_MAX_ROW);
    if (def->partition_bytes > def->key_size)
        return FAIL(failure, STATUS_INVALID, "table '%s' has more partition bytes than key bytes",
                    def->name);
    if (def->column_count && !def->columns)
        return FAIL(failure, STATUS_INVALID, "table '%s' has a column count and no columns",
                    def->name);
    for (uint32_t i = 0; i < def->column_count; i++)
        TRY(check_column(def, &def->columns[i], failure));
    return STATUS_OK;
}

/* The columns and their names, in one allocation. */
static taurus_column *copy_columns(const taurus_table_def *def)
{
    taurus_column *columns = calloc(def->column_count + 1, sizeof *columns + NAME_BYTES);
    for (uint32_t i = 0; columns && i < def->column_count; i++) {
        char *name = (char *)(columns + def->column_count) + (size_t)i * NAME_BYTES;
        columns[i] = def->columns[i];
        columns[i].name = memcpy(name, def->columns[i].name, strlen(def->columns[i].name));
    }
    return columns;
}

/* Fills in the next entry's name. It is not counted yet. */
static enum status next_entry(struct catalog *catalog, const char *what, const char *name,
                              struct table_entry **entry, struct failure *failure)
{
    TRY(check_name(what, name, failure));
    if (catalog->table_count == MAX_TABLES)
        return FAIL(failure, STATUS_INVALID, "'%s' is too many: the limit is %d tables and indexes",
                    name, MAX_TABLES);
    for (uint32_t i = 0; i < catalog->table_count; i++)
        if (!strcmp(catalog->tables[i].name, name))
            return FAIL(failure, STATUS_INVALID, "a table or index named '%s' is already defined",
                        name);
    *entry = &catalog->tables[catalog->table_count];
    **entry = (struct table_entry){.name_hash = name_digest(name)};
    memcpy((*entry)->name, name, strlen(name));
    return STATUS_OK;
}

enum status catalog_define_table(struct catalog *catalog, const taurus_table_def *def,
                                 taurus_table *table, struct failure *failure)
{
    struct table_entry *entry;
    if (!def)
        return FAIL(failure, STATUS_INVALID, "a table needs a definition");
    TRY(next_entry(catalog, "table", def->name, &entry, failure));
    TRY(check_table(def, failure));
    entry->def = *def;
    entry->def.name = entry->name;
    entry->def.columns = copy_columns(def);
    if (!entry->def.columns)
        return fail_memory(failure, "a table's columns");
    entry->shape = (struct table_shape){
        .key_size = def->key_size,
        .row_size = def->row_size,
        .partition_size = def->partition_bytes ? def->partition_bytes : def->key_size,
        .expected_rows = min_u64(def->expected_rows, UINT64_C(1) << 40),
        .ordered = def->ordered,
    };
    if (table)
        *table = catalog->table_count;
    catalog->table_count++;
    return STATUS_OK;
}

static enum status add_index_column(struct table_entry *index, const struct table_entry *parent,
                                    const char *name, struct failure *failure)
{
    for (uint32_t i = 0; name && i < parent->def.column_count; i++) {
        if (!strcmp(parent->def.columns[i].name, name)) {
            index->columns[index->column_count++] = &parent->def.columns[i];
            index->prefix_size += parent->def.columns[i].size;
            return STATUS_OK;
        }
    }
    return FAIL(failure, STATUS_INVALID, "index '%s' names a column '%s' that table '%s' lacks",
                index->name, name ? name : "", parent->name);
}

enum status catalog_define_index(struct catalog *catalog, const char *name, taurus_table table,
                                 const char *const *columns, uint32_t column_count,
                                 taurus_table *index, struct failure *failure)
{
    struct table_entry *entry;
    const struct table_entry *parent;
    TRY(next_entry(catalog, "secondary index", name, &entry, failure));
    TRY(catalog_table(catalog, table, &parent, failure));
    if (!columns || !column_count || column_count > MAX_INDEX_COLUMNS)
        return FAIL(failure, STATUS_INVALID, "index '%s' needs 1 to %d columns", name,
                    MAX_INDEX_COLUMNS);
    for (uint32_t i = 0; i < column_count; i++)
        TRY(add_index_column(entry, parent, columns[i], failure));
    uint32_t key_size = entry->prefix_size + parent->shape.key_size;
    if (key_size > TAURUS_MAX_KEY)
        return FAIL(failure, STATUS_INVALID,
                    "index '%s' has a key of %u bytes with the table's key; the limit is %d", name,
                    key_size, TAURUS_MAX_KEY);
    entry->is_index = true;
    entry->parent = table;
    entry->shape = (struct table_shape){
        .key_size = key_size,
        .partition_offset = entry->prefix_size,
        .partition_size = parent->shape.partition_size,
        .ordered = true,
    };
    entry->next_index = parent->next_index;
    if (index)
        *index = catalog->table_count;
    catalog->tables[table].next_index = catalog->table_count++;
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
    TRY(check_reserved(def->name, def->reserved, failure));
    struct procedure *procedure = catalog->procedures;
    for (; procedure < catalog->procedures + catalog->procedure_count; procedure++)
        if (!strcmp(procedure->name, def->name) && procedure->def.version == def->version)
            return fail_defined("procedure", def->name, def->version, failure);
    procedure->def = *def;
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
    TRY(check_reserved(def->name, def->reserved, failure));
    struct loader *loader = catalog->loaders;
    for (; loader < catalog->loaders + catalog->loader_count; loader++)
        if (!strcmp(loader->name, def->name) && loader->def.version == def->version)
            return fail_defined("loader", def->name, def->version, failure);
    loader->def = *def;
    loader->def.name = memcpy(loader->name, def->name, strlen(def->name));
    catalog->loader_count++;
    return STATUS_OK;
}
