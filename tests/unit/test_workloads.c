/* What every workload in benchmarks/workloads.def must do, and the calls that they all share. */
#include "benchmarks/workload.h"
#include "platform/option.h"
#include "tests/unit/workload_rig.h"

#include <signal.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#define REQUESTS 300

static const char *const NO_OPTIONS[] = {NULL};

static void check_option(const struct option *table, const struct option *option)
{
    assert_ptr_equal(option_find(table, option->name), option);
    assert_true(option->help && option->uses);
    if (!option->placeholder) /* a flag, which takes no value */
        return;
    assert_non_null(option->initial);
    struct option_value value;
    struct failure failure;
    if (option_parse(option, option->name, option->initial, &value, &failure) != STATUS_OK)
        fail_msg("%s", failure.message);
}

static void each_type_describes_itself_and_its_options(void **state)
{
    (void)state;
    assert_string_equal(workload_types[0]->name, "ycsb");
    assert_null(workload_type_named("nothing"));
    for (size_t i = 0; workload_types[i]; i++) {
        const struct workload_type *type = workload_types[i];
        assert_ptr_equal(workload_type_named(workload_names[i]), type);
        assert_true(type->title && type->summary);
        assert_non_null(option_find(type->options, type->scale_option));
        for (const struct option *option = type->options; option->name; option++)
            check_option(type->options, option);
    }
}

static void refuse_warning(void *context, const char *message)
{
    (void)context;
    fail_msg("%s", message);
}

/* An option that the workload did not read would get a warning. */
static void each_option_is_read_and_a_bad_value_is_refused_by_name(void **state)
{
    (void)state;
    for (size_t i = 0; workload_types[i]; i++) {
        for (const struct option *option = workload_types[i]->options; option->name; option++) {
            struct setting given = {option->name, option->initial, "--typed", false};
            struct settings settings = {.items = &given, .count = 1, .warn = refuse_warning};
            struct workload *workload;
            struct failure failure;
            assert_int_equal(workload_new(workload_names[i], &settings, &workload, &failure),
                             STATUS_OK);
            workload->destroy(workload);

            if (!option->placeholder)
                continue;
            given.value = "?";
            assert_int_equal(workload_new(workload_names[i], &settings, &workload, &failure),
                             STATUS_INVALID);
            assert_non_null(strstr(failure.message, "--typed cannot be '?'"));
            assert_true(strlen(failure_advice(&failure)) > 0);
        }
    }
}

static void the_stored_text_makes_the_workload_again_and_fixes_its_scale(void **state)
{
    (void)state;
    for (size_t i = 0; workload_types[i]; i++) {
        const char *scale = workload_types[i]->scale_option;
        struct workload *made = workload_made(workload_names[i], OPTIONS(scale, "7"));
        struct settings settings = {.stored = made->application};
        struct workload *again;
        struct failure failure;
        assert_int_equal(workload_new(NULL, &settings, &again, &failure), STATUS_OK);
        assert_string_equal(again->application, made->application);
        assert_int_equal(again->rows, made->rows);
        again->destroy(again);

        settings.items = &(struct setting){scale, "8", "--typed", false};
        settings.count = 1;
        assert_int_equal(workload_new(NULL, &settings, &again, &failure), STATUS_INVALID);
        assert_non_null(strstr(failure.message, "made with 7"));
        made->destroy(made);
    }
}

/* A hash of a worker's first requests, made `batch` at a time into memory that held `filler`. */
static uint64_t hash_stream(struct workload *workload, uint32_t worker, size_t batch, int filler)
{
    struct generator *generator = workload->new_generator(workload, worker, 2);
    taurus_request requests[REQUESTS];
    uint8_t *args = malloc(batch * workload->max_args + 1);
    uint64_t hash = 0;
    for (size_t done = 0; done < REQUESTS; done += batch) {
        memset(args, filler, batch * workload->max_args);
        workload->generate(generator, requests, batch, args);
        for (const taurus_request *request = requests; request < requests + batch; request++) {
            assert_true(request->tag < workload->type_count && request->size <= workload->max_args);
            hash = hash * 31 + request->tag;
            for (uint32_t at = 0; at < request->size; at++)
                hash = hash * 31 + ((const uint8_t *)request->args)[at];
        }
    }
    free(args);
    free(generator);
    return hash;
}

static void a_stream_depends_on_the_worker_but_not_on_batches_or_old_memory(void **state)
{
    (void)state;
    for (size_t i = 0; workload_types[i]; i++) {
        struct workload *workload = workload_made(workload_names[i], NO_OPTIONS);
        uint64_t hash = hash_stream(workload, 0, REQUESTS, 0);
        assert_int_equal(hash_stream(workload, 0, 3, 0xff), hash);
        assert_int_not_equal(hash_stream(workload, 1, REQUESTS, 0), hash);
        workload->destroy(workload);
    }
}

static void the_engines_advice_stays_apart_from_its_cause(void **state)
{
    (void)state;
    taurus_db *db = taurus_new();
    struct failure failure;
    assert_int_equal(engine_status(db, taurus_set(db, "logs", "0"), &failure), STATUS_INVALID);
    assert_string_equal(failure.message, taurus_error(db));
    assert_int_equal(failure.cause_length, taurus_error_cause(db));
    assert_true(strlen(failure_advice(&failure)) > 0);
    taurus_free(db);
}

/* Gives the signal that ended a process which asked for the statistic, or 0. */
static int signal_from_asking(const char *name)
{
    pid_t child = fork();
    if (child == 0) {
        setrlimit(RLIMIT_CORE, &(struct rlimit){0});
        close(STDERR_FILENO);
        _exit((int)engine_stat(taurus_new(), name));
    }
    int status;
    assert_int_equal(waitpid(child, &status, 0), child);
    return WIFSIGNALED(status) ? WTERMSIG(status) : 0;
}

static void a_misspelt_statistic_aborts(void **state)
{
    (void)state;
    assert_int_equal(signal_from_asking("aborts"), 0);
    assert_int_equal(signal_from_asking("abortz"), SIGABRT);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_type_describes_itself_and_its_options),
        cmocka_unit_test(each_option_is_read_and_a_bad_value_is_refused_by_name),
        cmocka_unit_test(the_stored_text_makes_the_workload_again_and_fixes_its_scale),
        cmocka_unit_test(a_stream_depends_on_the_worker_but_not_on_batches_or_old_memory),
        cmocka_unit_test(the_engines_advice_stays_apart_from_its_cause),
        cmocka_unit_test(a_misspelt_statistic_aborts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
