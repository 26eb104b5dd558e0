#include "cli/output/in_effect.h"

#include "cli/simulation.h"
#include "platform/io.h"

json_t *setting_json(const struct option *option, const char *text)
{
    if (option->kind == OPTION_FLAG)
        return json_boolean(text && strcmp(text, "on") == 0);
    if (!text || !*text)
        return json_null();
    struct option_value value;
    struct failure unused;
    if (option->kind == OPTION_TEXT ||
        option_parse(option, option->name, text, &value, &unused) != STATUS_OK || value.keyword)
        return any_text(text);
    if (option->kind == OPTION_REAL)
        return json_real(value.real);
    return value.count <= INT64_MAX ? json_integer((json_int_t)value.count) : any_text(text);
}

static void set(struct job *job, const char *name, json_t *value)
{
    json_t *settings = json_object_get(job->report.values, "settings");
    job->report.incomplete |= json_object_set_new(settings, name, value) != 0;
}

static bool is_among(const char *name, const char *const *names)
{
    while (*names && strcmp(*names, name) != 0)
        names++;
    return *names;
}

/* For an option of which every use counts. */
static json_t *all_given(struct job *job, const char *name)
{
    json_t *list = json_array();
    for (size_t i = 0; i < job->arguments.count; i++)
        if (strcmp(job->arguments.items[i].name, name) == 0)
            job->report.incomplete |=
                json_array_append_new(list, any_text(job->arguments.items[i].value)) != 0;
    return list;
}

static void add_own(struct job *job, const struct option *option)
{
    const char *name = option->name;
    if (is_among(name, options_about_rundb))
        return;
    if (is_among(name, OPTION_KEYWORDS("dir", "P", "p")))
        set(job, name, all_given(job, name));
    else
        set(job, name, setting_json(option, argument_text(&job->arguments, name, option->initial)));
}

static void add_engines(struct job *job, const struct option *option, const char *engine_name)
{
    char text[MAX_PATH + MAX_APPLICATION];
    if (taurus_get_option(job->db, engine_name, text, sizeof text) == TAURUS_OK)
        set(job, option->name, setting_json(option, text));
    else
        json_object_del(json_object_get(job->report.values, "settings"), option->name);
}

/* What the database, the build and the machine decide unless the command line does. */
static void add_worked_out(struct job *job)
{
    const json_t *values = job->report.values;
    if (!argument_named(&job->arguments, "dir"))
        set(job, "dir", json_pack("[o]", any_text(job->dir)));
    /* A simulated machine has more memory than any host can give it. */
    if (simulation && !argument_named(&job->arguments, "memory-limit"))
        set(job, "memory-limit", json_null());
    set(job, "cc", any_text(job->variant.cc));
    set(job, "log", any_text(job->variant.log));
    set(job, "log-type", any_text(job->variant.type));
    set(job, "threads", json_incref(json_object_get(values, "threads")));
}

static void add_plan(struct job *job, const struct run_plan *plan)
{
    set(job, "workload", any_text(job->workload->name));
    set(job, "txns", plan->txns == UNLIMITED ? json_null() : json_integer((json_int_t)plan->txns));
    set(job, "seconds",
        plan->duration_ns == UNLIMITED ? json_null()
                                       : json_real((double)plan->duration_ns / NS_PER_S));
    set(job, "warmup", json_real((double)plan->warmup_ns / NS_PER_S));
    set(job, "rate", plan->rate > 0 ? json_real(plan->rate) : json_null());
    set(job, "ycsb-summary", json_boolean(plan->type_latencies));
    add_engines(job, option_find(rundb_options, "checkpoint-every"), "checkpoint-seconds");
    add_engines(job, option_find(rundb_options, "checkpoint-on-close"), "checkpoint-on-close");
}

/* Outside a run, only those that the database stores say anything about it. */
static void add_workloads(struct job *job, bool runs)
{
    const char *name;
    json_t *value;
    char stored[OPTION_VALUE_BYTES];
    json_object_foreach(job->workload_settings, name, value)
    {
        if (runs || stored_value(job->stored, name, stored, sizeof stored))
            set(job, name, json_incref(value));
    }
}

void report_settings(struct job *job, const struct run_plan *plan)
{
    report_set(&job->report, "settings", json_object());
    struct owner owner;
    for (size_t i = 0; owner_at(i, &owner); i++) {
        bool is_engines = owner.kind == OWNER_ENGINE ||
                          (owner.kind == OWNER_SCHEME && strcmp(owner.name, job->variant.log) == 0);
        for (const struct option *option = owner.options; option->name; option++) {
            if (!(owner_offers(&owner, option) & job->arguments.command))
                continue;
            if (owner.kind == OWNER_RUNDB)
                add_own(job, option);
            else if (is_engines)
                add_engines(job, option, option->name);
        }
    }
    add_worked_out(job);
    if (plan)
        add_plan(job, plan);
    add_workloads(job, plan != NULL);
}
