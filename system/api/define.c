/* Defining tables, indexes, procedures and loaders. */
#include "system/api/db.h"

taurus_status taurus_define_table(taurus_db *db, const taurus_table_def *def, taurus_table *table)
{
    struct failure failure;
    enum status status = db_expect(db, DB_NEW, "defining a table", &failure);
    if (status == STATUS_OK)
        status = catalog_define_table(&db->engine.catalog, def, table, &failure);
    return db_report(db, status, &failure);
}

taurus_status taurus_define_index(taurus_db *db, const char *name, taurus_table table,
                                  const char *const *columns, uint32_t column_count,
                                  taurus_table *index)
{
    struct failure failure;
    enum status status = db_expect(db, DB_NEW, "defining an index", &failure);
    if (status == STATUS_OK)
        status = catalog_define_index(&db->engine.catalog, name, table, columns, column_count,
                                      index, &failure);
    return db_report(db, status, &failure);
}

taurus_status taurus_define_procedure(taurus_db *db, const taurus_procedure_def *def,
                                      taurus_procedure *procedure)
{
    struct failure failure;
    enum status status = db_expect(db, DB_NEW, "defining a procedure", &failure);
    if (status == STATUS_OK)
        status = catalog_define_procedure(&db->engine.catalog, def, procedure, &failure);
    return db_report(db, status, &failure);
}

taurus_status taurus_define_loader(taurus_db *db, const taurus_loader_def *def)
{
    struct failure failure;
    enum status status = db_expect(db, DB_NEW, "defining a loader", &failure);
    if (status == STATUS_OK)
        status = catalog_define_loader(&db->engine.catalog, def, &failure);
    return db_report(db, status, &failure);
}

const taurus_table_def *taurus_table_info(const taurus_db *db, taurus_table table)
{
    const struct catalog *catalog = &db->engine.catalog;
    return table < catalog->table_count && !catalog->tables[table].is_index
               ? &catalog->tables[table].def
               : NULL;
}

uint32_t taurus_table_count(const taurus_db *db)
{
    return db->engine.catalog.table_count;
}
