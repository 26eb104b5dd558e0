#include "benchmarks/workload.h"

#include "benchmarks/settings.h"

enum status workload_new(const char *name, const struct settings *settings,
                         struct workload **workload, struct failure *failure)
{
    char stored_name[TAURUS_MAX_NAME + 1];
    if (!name) {
        if (!settings->stored ||
            !stored_value(settings->stored, "workload", stored_name, sizeof stored_name))
            return FAIL(failure, STATUS_INVALID,
                        "the database belongs to another program, which alone has its tables and "
                        "procedures; `rundb inspect` can describe it");
        name = stored_name;
    }
    if (strcmp(name, "ycsb") == 0)
        return ycsb_new(settings, workload, failure);
    if (strcmp(name, "tpcc") == 0)
        return tpcc_new(settings, workload, failure);
    return FAIL(failure, STATUS_INVALID, "there is no workload '%.100s': give ycsb or tpcc", name);
}

enum status engine_status(taurus_db *db, taurus_status status, struct failure *failure)
{
    if (status == TAURUS_OK)
        return STATUS_OK;
    return FAIL(failure, (enum status)status, "%s", taurus_error(db));
}

enum status worker_status(const taurus_worker *worker, taurus_status status,
                          struct failure *failure)
{
    if (status == TAURUS_OK)
        return STATUS_OK;
    return FAIL(failure, (enum status)status, "%s", taurus_worker_error(worker));
}

uint64_t engine_stat(taurus_db *db, const char *name)
{
    uint64_t value;
    return taurus_stat(db, name, &value) == TAURUS_OK ? value : 0;
}
