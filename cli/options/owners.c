#include "cli/options/owners.h"

#include "benchmarks/workload.h"
#include "logging/scheme.h"
#include "logging/schemes/list.h"
#include "system/options.h"

static const struct option no_options[] = {{0}};

static bool describe(struct owner *owner, struct owner description)
{
    *owner = description;
    if (!owner->options)
        owner->options = no_options;
    return true;
}

bool owner_at(size_t index, struct owner *owner)
{
    if (index-- == 0)
        return describe(owner, (struct owner){OWNER_RUNDB, .options = rundb_options});
    if (index-- == 0)
        return describe(owner, (struct owner){OWNER_ENGINE, .options = engine_options});
    for (size_t i = 0; all_schemes[i]; i++) {
        const struct scheme_description *scheme = all_schemes[i];
        if (index-- == 0)
            return describe(owner, (struct owner){OWNER_SCHEME, scheme->name, scheme->title,
                                                  scheme->summary, scheme->options});
    }
    for (size_t i = 0; workload_types[i]; i++) {
        const struct workload_type *type = workload_types[i];
        if (index-- == 0)
            return describe(owner, (struct owner){OWNER_WORKLOAD, type->name, type->title,
                                                  type->summary, type->options});
    }
    return false;
}

unsigned owner_offers(const struct owner *owner, const struct option *option)
{
    /* rundb's --dir, --threads and the like stand in front of the engine's, which rundb then sets itself. */
    if (owner->kind == OWNER_ENGINE && option_find(rundb_options, option->name))
        return 0;
    return commands_taking(option);
}

struct claim claim_on(const char *name)
{
    struct claim claim = {0};
    struct owner owner;
    for (size_t i = 0; owner_at(i, &owner); i++) {
        const struct option *option = option_find(owner.options, name);
        if (!option || !owner_offers(&owner, option))
            continue;
        if (!claim.option || claim.option->kind == OPTION_FLAG)
            claim.option = option;
        claim.is_flag |= option->kind == OPTION_FLAG;
        claim.owners |= owner.kind;
        claim.commands |= owner_offers(&owner, option);
    }
    return claim;
}

/* The two differ in one stretch of at most two letters, and agree in most of the rest. */
static bool is_slip(const char *typed, const char *name)
{
    size_t typed_length = strlen(typed);
    size_t length = strlen(name);
    size_t shorter = min_u64(typed_length, length);
    size_t same = 0;
    while (same < shorter && typed[same] == name[same])
        same++;
    for (size_t back = 1; same < shorter && typed[typed_length - back] == name[length - back];
         back++)
        same++;
    return same >= 3 && (same == typed_length || max_u64(typed_length, length) - same <= 2);
}

const char *option_resembling(const char *name)
{
    struct owner owner;
    for (size_t i = 0; owner_at(i, &owner); i++)
        for (const struct option *option = owner.options; option->name; option++)
            if (owner_offers(&owner, option) && is_slip(name, option->name))
                return option->name;
    return NULL;
}
