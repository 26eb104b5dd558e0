#include "cli/simulation/contention.h"

#include "cli/output/text.h"
#include "simulator/timed/timed.h"
#include "storage/table.h"

#define LISTED_PLACES 20
#define LISTED_LOCKS 8

static const struct {
    const char *key, *words;
} uses[TIME_USES] = {
    [USE_RUNNING] = {"running", "running"},
    [USE_LINE] = {"line", "waiting for a cache line"},
    [USE_LOCK] = {"lock", "waiting for a lock or another thread"},
    [USE_BACK_OFF] = {"back_off", "backing off"},
    [USE_LOG] = {"log", "waiting for a log"},
    [USE_IDLE] = {"idle", "idle"},
};

static void name_row(const void *of_table, const void *row, struct row_name *name)
{
    const struct table *table = of_table;
    struct slice key = table_key_bytes(table, ((const struct row *)row)->key);
    snprintf(name->table, sizeof name->table, "%s", table->shape.name);
    name->key_size = (uint32_t)min_u64(key.size, sizeof name->key);
    if (name->key_size)
        memcpy(name->key, key.data, name->key_size);
}

void follow_row_locks(void)
{
    static_assert(offsetof(struct row, word) == 0, "the simulator follows a row's first word");
    static const struct row_form form = {ROW_LOCKED, ROW_DEAD, name_row};
    locks_followed = &form;
}

/* ---- The values ---- */

static void report_time(struct report *report)
{
    uint64_t ns[TIME_USES];
    accounts_read(report->arguments->command == RUN ? "worker" : "taurus-replay", ns);
    for (size_t use = 0; use < TIME_USES; use++) {
        char key[64];
        snprintf(key, sizeof key, "thread_time_ns.%s", uses[use].key);
        report_count(report, key, ns[use]);
    }
}

static void report_locks(struct report *report)
{
    struct hot_lock locks[LISTED_LOCKS];
    size_t count = locks_hottest(locks, COUNT_OF(locks));
    json_t *list = json_array();
    for (const struct hot_lock *lock = locks; lock < locks + count; lock++) {
        char key[2 * sizeof lock->row.key + 1] = "";
        for (uint32_t i = 0; i < lock->row.key_size; i++)
            text_append(key, sizeof key, "%02x", lock->row.key[i]);
        json_t *item =
            json_pack("{s:o, s:s, s:I, s:I, s:I}", "table", any_text(lock->row.table), "key", key,
                      "exclusive_holds", (json_int_t)lock->exclusive_holds, "exclusive_ns",
                      (json_int_t)lock->exclusive_ns, "shared_ns", (json_int_t)lock->shared_ns);
        report->incomplete |= json_array_append_new(list, item) != 0;
    }
    report_set(report, "hot_locks", list);
}

enum status report_contention(struct report *report, struct failure *failure)
{
    struct contended places[LISTED_PLACES];
    size_t count;
    TRY(contention_worst(places, COUNT_OF(places), &count, failure));
    json_t *list = json_array();
    for (const struct contended *place = places; place < places + count; place++) {
        json_t *item = json_pack("{s:o, s:I}", "where", any_text(place->where), "waited_ns",
                                 (json_int_t)place->waited_ns);
        report->incomplete |= json_array_append_new(list, item) != 0;
    }
    report_set(report, "contention", list);
    report_time(report);
    report_locks(report);
    return STATUS_OK;
}

/* ---- The summary ---- */

static double total_ns(const json_t *times)
{
    double total = 0;
    for (size_t use = 0; use < TIME_USES; use++)
        total += number_at(times, uses[use].key);
    return total;
}

/* Rounding the running sum makes the printed shares add up to 100%. */
static void print_time(FILE *out, const json_t *times, const char *whose)
{
    double total = total_ns(times), sum = 0;
    uint64_t printed = 0;
    for (size_t use = 0; total > 0 && use < TIME_USES; use++) {
        sum += number_at(times, uses[use].key);
        uint64_t thousandths = (uint64_t)(1000 * sum / total + 0.5);
        print_line(out, use == 0 ? whose : "", "%5.1f%% %s", (double)(thousandths - printed) / 10,
                   uses[use].words);
        printed = thousandths;
    }
}

/* A lock's shares are of the time for which the average worker lived. */
static void print_locks(FILE *out, const json_t *values)
{
    const json_t *locks = json_object_get(values, "hot_locks");
    for (size_t i = 0; i < json_array_size(locks); i++) {
        const json_t *lock = json_array_get(locks, i);
        double run_ns =
            total_ns(json_object_get(values, "thread_time_ns")) / number_at(values, "threads");
        double holds = number_at(lock, "exclusive_holds"), ns = number_at(lock, "exclusive_ns");
        print_line(out, i == 0 ? "hot locks" : "",
                   "%5.1f%% exclusive (%s hold%s of %.0f ns), %.1f%% shared: %s, key %s",
                   100 * ns / run_ns, as_count(holds).text, plural(holds),
                   holds > 0 ? ns / holds : 0, 100 * number_at(lock, "shared_ns") / run_ns,
                   text_at(lock, "table"), text_at(lock, "key"));
    }
}

static void print_places(FILE *out, const json_t *places)
{
    print_line(out, "contention", "%s",
               json_array_size(places) ? "simulated waits, over all threads" : "none");
    for (size_t i = 0; i < json_array_size(places); i++) {
        const json_t *place = json_array_get(places, i);
        print_line(out, "", "%9s  %s", as_time(number_at(place, "waited_ns") / 1e9).text,
                   text_at(place, "where"));
    }
}

void print_contention(FILE *out, const json_t *values)
{
    print_time(out, json_object_get(values, "thread_time_ns"),
               json_object_get(values, "committed") ? "workers" : "replayers");
    print_locks(out, values);
    print_places(out, json_object_get(values, "contention"));
}
