/* Options' descriptions and their one parser, and the two parts of a failure. */
#include "platform/option.h"
#include "tests/support/testing.h"

static const struct option TABLE[] = {
    {"count", OPTION_COUNT, .least = 1, .most = UINT64_MAX - 1, .initial = "2K"},
    {"size", OPTION_BYTES, .least = 16 * KIB, .most = 4096 * MIB,
     .keywords = OPTION_KEYWORDS("off", "auto")},
    {"share", OPTION_REAL, .most = 2000, .keywords = OPTION_KEYWORDS("off")},
    {"mode", OPTION_CHOICE, .keywords = OPTION_KEYWORDS("a", "b", "c")},
    {"flag", OPTION_FLAG, .initial = "on"},
    {0},
};

static struct option_value parsed(const char *name, const char *text)
{
    struct option_value value;
    struct failure failure;
    assert_int_equal(option_parse(option_find(TABLE, name), name, text, &value, &failure),
                     STATUS_OK);
    return value;
}

static void expect_advice(const char *name, const char *text, const char *advice)
{
    struct option_value value;
    struct failure failure;
    assert_int_equal(option_parse(option_find(TABLE, name), "-x", text, &value, &failure),
                     STATUS_INVALID);
    assert_string_equal(failure_advice(&failure), advice);
    assert_memory_equal(failure.message, "-x cannot be '", 14);
}

static void each_kind_gives_its_value(void **state)
{
    (void)state;
    assert_null(option_find(TABLE, "coun"));
    assert_int_equal(option_initial(option_find(TABLE, "count")).count, 2000);
    assert_int_equal(option_initial(option_find(TABLE, "flag")).count, 1);
    assert_int_equal(parsed("count", "18446744073709551614").count, UINT64_MAX - 1);
    assert_int_equal(parsed("size", "16KiB").count, 16384);
    assert_true(option_is(parsed("size", "auto"), "auto"));
    assert_int_equal(parsed("size", "auto").count, 0);
    assert_true(parsed("share", "0.25").real == 0.25 && parsed("share", "1.5K").real == 1500);
    assert_int_equal(parsed("mode", "c").count, 2);
}

static void a_bad_value_is_told_what_would_do(void **state)
{
    (void)state;
    expect_advice("count", "18446744073709551615",
                  "give a whole number from 1 to 18446744073709551614");
    expect_advice("size", "16383", "give a size from 16K to 4G, off or auto");
    expect_advice("share", "nan", "give a number from 0 to 2000, or off");
    expect_advice("mode", "1", "give a, b or c");
    expect_advice("flag", "", "give off or on");
}

static void users_text_cannot_pass_for_advice(void **state)
{
    (void)state;
    struct failure failure;
    failure_set(&failure, STATUS_IO, "no %s", "a; b" ADVICE "c");
    assert_string_equal(failure_advice(&failure), "");
    failure_set(&failure, STATUS_IO, "no %s" ADVICE "try %d", "a; b", 7);
    assert_string_equal(failure.message, "no a; b; try 7");
    assert_string_equal(failure_advice(&failure), "try 7");
    failure_advise(&failure, "wait");
    assert_string_equal(failure.message, "no a; b; wait");
    failure_advise(&failure, NULL);
    assert_string_equal(failure.message, "no a; b");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_kind_gives_its_value),
        cmocka_unit_test(a_bad_value_is_told_what_would_do),
        cmocka_unit_test(users_text_cannot_pass_for_advice),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
