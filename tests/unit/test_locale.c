/* The library reads and writes the same text in any locale, and leaves the host's alone. */
#include "platform/io_throttled.h"
#include "platform/notes.h"
#include "platform/option.h"
#include "tests/unit/api_fixture.h"

#include <errno.h>
#include <locale.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

/* It has a decimal comma, and its own words for errors if the C library's translations are there. */
#define GERMAN "de_DE.ISO-8859-1"

static void *locales; /* a scratch directory */

static int build_locale(void **state)
{
    (void)state;
    assert_int_equal(scratch_set_up(&locales), 0);
    struct scratch_path path = scratch_path(&locales, GERMAN);
    char *words[] = {"localedef", "-i", "de_DE", "-f", "ISO-8859-1", path.text, NULL};
    pid_t child;
    int status;
    assert_int_equal(posix_spawnp(&child, words[0], NULL, NULL, words, environ), 0);
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_int_equal(status, 0);
    return setenv("LOCPATH", locales, 1);
}

static int remove_locale(void **state)
{
    (void)state;
    return scratch_tear_down(&locales);
}

static void assert_host_writes(const char *half)
{
    char text[8];
    snprintf(text, sizeof text, "%.1f", 0.5);
    assert_string_equal(text, half);
}

static int in_the_process(void **state)
{
    assert_non_null(setlocale(LC_ALL, GERMAN));
    assert_host_writes("0,5");
    return fixture_set_up(state);
}

static int out_of_the_process(void **state)
{
    assert_ptr_equal(uselocale((locale_t)0), LC_GLOBAL_LOCALE);
    assert_host_writes("0,5");
    assert_non_null(setlocale(LC_ALL, "C"));
    return fixture_tear_down(state);
}

/* By a copy, since glibc's newlocale leaks its search path. */
static int in_the_thread(void **state)
{
    assert_non_null(setlocale(LC_ALL, GERMAN));
    uselocale(duplocale(LC_GLOBAL_LOCALE));
    assert_non_null(setlocale(LC_ALL, "C"));
    assert_host_writes("0,5");
    return fixture_set_up(state);
}

static int out_of_the_thread(void **state)
{
    assert_host_writes("0,5");
    freelocale(uselocale(LC_GLOBAL_LOCALE));
    assert_host_writes("0.5");
    return fixture_tear_down(state);
}

static void options_come_out_as_they_went_in(void **state)
{
    static const char *const options[][2] = {{"checkpoint-seconds", "100.5"},
                                             {"device", "1500.5,0.25"}};
    struct fixture *f = *state;
    f->db = defined_handle(f->dir.text);
    assert_db_error(f->db, taurus_set(f->db, "checkpoint-seconds", "100,5"), TAURUS_INVALID,
                    "cannot be '100,5'");
    for (size_t i = 0; i < COUNT_OF(options); i++)
        assert_ok(taurus_set(f->db, options[i][0], options[i][1]));
    fixture_open(f);
    for (size_t i = 0; i < COUNT_OF(options); i++) {
        char text[64];
        assert_ok(taurus_get_option(f->db, options[i][0], text, sizeof text));
        assert_string_equal(text, options[i][1]);
    }
}

static void numbers_have_a_point(void **state)
{
    (void)state;
    const struct option share = {.kind = OPTION_REAL, .least = 0.001, .most = 2.5};
    char text[OPTION_VALUE_BYTES], form[OPTION_FORM_BYTES];
    option_format(&share, (struct option_value){.real = 0.1 + 0.2}, text);
    assert_string_equal(text, "0.30000000000000004");
    option_describe(&share, form);
    assert_string_equal(form, "a number from 0.001 to 2.5");

    struct device_speed speed;
    assert_true(device_speed_parse("1.5,2.5", &speed));
    assert_int_equal(speed.bytes_per_s, 1500000);
    assert_int_equal(speed.sync_ns, 2500);
}

static void errors_and_notes_do_not_change(void **state)
{
    (void)state;
    struct failure failure;
    failure_set(&failure, STATUS_NO_MEMORY, "%.1f MiB" ADVICE "give %g", 1.5, 2.25);
    assert_string_equal(failure.message, "1.5 MiB; give 2.25");
    describe_io_failure(&failure, "open", "x", ENOENT);
    assert_string_equal(failure.message, "cannot open x: No such file or directory");

    char notes[NOTES_BYTES] = "";
    add_note(notes, "%.1f MiB\n", 1.5);
    assert_string_equal(notes, "1.5 MiB\n");
}

#define IN_BOTH(test)                                                                              \
    cmocka_unit_test_setup_teardown(test, in_the_process, out_of_the_process),                     \
        cmocka_unit_test_setup_teardown(test, in_the_thread, out_of_the_thread)

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_BOTH(options_come_out_as_they_went_in),
        IN_BOTH(numbers_have_a_point),
        IN_BOTH(errors_and_notes_do_not_change),
    };
    return cmocka_run_group_tests(tests, build_locale, remove_locale);
}
