/* Defining tables, indexes, procedures and loaders. */
#include "system/api/db.h"

/* Returns what catalog_<function> gives, if db has not been opened. */
#define DEFINE(db, what, function, ...)                                                            \
    struct failure failure;                                                                        \
    enum status status = db_expect(db, DB_NEW, what, &failure);                                    \
    if (status == STATUS_OK)                                                                       \
        status = catalog_##function(&(db)->engine.catalog, __VA_ARGS__, &failure);                 \
    return db_report(db, status, &failure)

taurus_status taurus_define_table(taurus_db *db, const taurus_table_def *def, taurus_table *table)
{
    DEFINE(db, "defining a table", define_table, def, table);
}

taurus_status taurus_add_index(taurus_db *db, const taurus_index_def *def, taurus_table *index)
{
    DEFINE(db, "defining an index", define_index, def, index);
}

taurus_status taurus_define_sequence(taurus_db *db, const char *name, taurus_table *sequence)
{
    DEFINE(db, "defining a sequence", define_sequence, name, sequence);
}

taurus_status taurus_add_column(taurus_db *db, taurus_table table, const char *name,
                                const void *fill)
{
    DEFINE(db, "adding a column", add_column, table, name, fill, false);
}

taurus_status taurus_add_column_overwriting(taurus_db *db, taurus_table table, const char *name,
                                            const void *fill)
{
    DEFINE(db, "adding a column", add_column, table, name, fill, true);
}

taurus_status taurus_rename_column(taurus_db *db, taurus_table table, const char *old_name,
                                   const char *name)
{
    DEFINE(db, "renaming a column", rename_column, table, old_name, name);
}

taurus_status taurus_drop(taurus_db *db, const char *name, taurus_table *handle)
{
    DEFINE(db, "dropping a table or an index", drop, name, handle);
}

taurus_status taurus_define_stored(taurus_db *db)
{
    taurus_status probed = taurus_probe(db);
    if (probed != TAURUS_OK)
        return probed;
    DEFINE(db, "defining the stored tables", define_stored, directory_manifest(db->directory));
}

taurus_status taurus_define_procedure(taurus_db *db, const taurus_procedure_def *def,
                                      taurus_procedure *procedure)
{
    DEFINE(db, "defining a procedure", define_procedure, def, procedure);
}

taurus_status taurus_define_loader(taurus_db *db, const taurus_loader_def *def)
{
    DEFINE(db, "defining a loader", define_loader, def);
}

const taurus_table_def *taurus_table_info(const taurus_db *db, taurus_table table)
{
    const struct catalog *catalog = &db->engine.catalog;
    enum definition_kind kind = catalog_kind(catalog, table);
    bool is_table = kind == DEFINITION_TABLE || kind == DEFINITION_SEQUENCE;
    return is_table ? catalog->public_definitions[table] : NULL;
}

const taurus_index_def *taurus_index_info(const taurus_db *db, taurus_table index)
{
    const struct catalog *catalog = &db->engine.catalog;
    bool is_index = catalog_kind(catalog, index) == DEFINITION_INDEX;
    return is_index ? catalog->public_definitions[index] : NULL;
}

uint32_t taurus_table_count(const taurus_db *db)
{
    return db->engine.catalog.schema.count;
}
