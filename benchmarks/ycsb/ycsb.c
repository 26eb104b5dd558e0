/* Chooses between the paper's YCSB and YCSB's core workloads. */
#include "benchmarks/ycsb/core.h"
#include "benchmarks/ycsb/paper.h"

enum kind { PAPER, CORE };

static const struct setting *first_property(const struct settings *settings)
{
    for (size_t i = 0; i < settings->count; i++)
        if (settings->items[i].property)
            return &settings->items[i];
    return NULL;
}

enum status ycsb_new(const struct settings *settings, struct workload **workload,
                     struct failure *failure)
{
    static const char *const kinds[] = {[PAPER] = "paper", [CORE] = "core", NULL};
    const struct setting *property = first_property(settings);
    struct settings_reader reader;
    uint32_t kind = property ? CORE : PAPER;
    TRY(settings_begin(&reader, settings, "ycsb", failure));
    TRY(settings_choice(&reader, (struct setting_key){"kind", NULL, SETTING_FIXED}, kinds, &kind));
    if (kind == PAPER && property)
        return FAIL(failure, STATUS_INVALID,
                    "%s: the database holds the paper's YCSB, which takes no properties; leave out "
                    "-P and -p, or start again with --fresh",
                    property->origin);

    /* Properties describe a whole run, so only a run without any repeats the database's first. */
    enum setting_life life = property && settings->stored ? SETTING_PER_RUN : SETTING_INHERITED;
    struct workload *made = NULL;
    enum status status =
        kind == CORE ? ycsb_core_new(&reader, life, &made) : ycsb_paper_new(&reader, &made);
    if (status == STATUS_OK)
        *workload = made;
    else if (made)
        made->destroy(made);
    return status;
}
