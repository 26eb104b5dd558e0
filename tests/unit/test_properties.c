/* The reader of YCSB's workload files. */
#include "benchmarks/properties.h"
#include "tests/support/testing.h"

#include <stdio.h>
#include <stdlib.h>

/* A text that may hold NULs. */
#define BYTES(text) text, sizeof(text) - 1

struct example {
    const char *bytes;
    size_t size;
    const char *expected;
};

/* Compares with "<origin>[<name>|<value>]" for each item, and frees them. */
static void assert_items(struct properties *properties, const char *expected)
{
    char text[512] = "";
    for (size_t i = 0; i < properties->count; i++) {
        const struct setting *item = &properties->items[i];
        size_t used = strlen(text);
        snprintf(text + used, sizeof text - used, "%s[%s|%s]", item->origin, item->name,
                 item->value);
        assert_true(item->property);
    }
    properties_free(properties);
    assert_string_equal(text, expected);
}

static void assert_refused(enum status status, const struct failure *failure, const char *words)
{
    assert_int_equal(status, STATUS_INVALID);
    if (!strstr(failure->message, words))
        fail_msg("'%s' lacks '%s'", failure->message, words);
}

static void files_are_read_as_java_reads_them(void **state)
{
    (void)state;
    static const struct example examples[] = {
        {BYTES(""), ""},
        {BYTES("a=1\nb:2\nc 3\nd\t=\t4\ne : 5"), "f:1[a|1]f:2[b|2]f:3[c|3]f:4[d|4]f:5[e|5]"},
        {BYTES("a=1\r\n\r\nb=2\rc=3\n\rd=4"), "f:1[a|1]f:3[b|2]f:4[c|3]f:6[d|4]"},
        {BYTES("# a=1\n  ! b=2 \\\nc=3 # no comment"), "f:3[c|3 # no comment]"},
        {BYTES("re\\\n  cord=1\\\r\n\t0\\\n#0\nb=2"), "f:1[record|10#0]f:5[b|2]"},
        {BYTES("a=1\\\\\nb=2\\\\\\\n3"), "f:1[a|1\\]f:2[b|2\\3]"},
        {BYTES("a=1\\\n\nb=2\\"), "f:1[a|1]f:3[b|2]"},
        {BYTES("a\\ b\\=c\\:=\\u0041\\u00e9\\t\\q\\ "), "f:1[a b=c:|A\xc3\xa9\tq ]"},
        {BYTES("alone\nempty=\n=x\na==1\nb = :2"),
         "f:1[alone|]f:2[empty|]f:3[|x]f:4[a|=1]f:5[b|:2]"},
        {BYTES("a=1\na=2"), "f:1[a|1]f:2[a|2]"},
        /* Beyond Java. */
        {BYTES("a=1 2 \t\nb=3\xc2\xa0\n\x1a"), "f:1[a|1 2]f:2[b|3]"},
        {BYTES("\xef\xbb\xbfk=1\n\xef\xbb\xbf# joined\n"), "f:1[k|1]"},
        {BYTES("\xff\xfek\0=\0\xac\x20\r\0\n\0m\0"), "f:1[k|\xe2\x82\xac]f:2[m|]"},
        {BYTES("\xfe\xff\0k\0=\0v"), "f:1[k|v]"},
        {BYTES("\xff\xfek\0=\0\x3d\xd8\x00\xde"), "f:1[k|\xf0\x9f\x98\x80]"},
        {BYTES("\xff\xfe"), ""},
        {BYTES("k=\\u20ac\\ud83d"), "f:1[k|\xe2\x82\xac\xef\xbf\xbd]"},
    };
    for (size_t i = 0; i < COUNT_OF(examples); i++) {
        struct properties properties = {0};
        struct failure failure;
        assert_int_equal(
            properties_parse(&properties, "f", examples[i].bytes, examples[i].size, &failure),
            STATUS_OK);
        assert_items(&properties, examples[i].expected);
    }
}

static void bad_text_is_refused_with_its_place(void **state)
{
    (void)state;
    static const struct example examples[] = {
        {BYTES("a=1\nb=C:\\users"), "f:2: \\u needs four"},
        {BYTES("\\u12=1"), "f:1: \\u needs four"},
        {BYTES("a=\\u0000"), "f:1: \\u needs four"},
        {BYTES("k\0=\0v\0"), "f is not plain text"},
        {BYTES("\xff\xfek\0="), "f is not plain text"},
        {BYTES("\xff\xfek\0\x3d\xd8=\0"), "UTF-16 cannot be read past byte 4"},
    };
    for (size_t i = 0; i < COUNT_OF(examples); i++) {
        struct properties properties = {0};
        struct failure failure;
        assert_refused(
            properties_parse(&properties, "f", examples[i].bytes, examples[i].size, &failure),
            &failure, examples[i].expected);
        properties_free(&properties);
    }
}

static void what_is_no_workload_file_is_refused(void **state)
{
    (void)state;
    static const char *const cases[][2] = {{"/no/such/file", "/no/such/file: No such file"},
                                           {"/", "Is a directory"},
                                           {"/dev/null", "sets nothing"},
                                           {"/dev/zero", "larger than 1 MiB"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct properties properties = {0};
        struct failure failure;
        assert_refused(properties_read_file(&properties, cases[i][0],
                                            &(struct file_kind){"file", "a=1"}, &failure),
                       &failure, cases[i][1]);
        assert_int_equal(properties.count, 0);
    }
}

static void single_properties_are_taken_literally(void **state)
{
    (void)state;
    struct properties properties = {0};
    struct failure failure;
    assert_int_equal(properties_add(&properties, "a=b=\\u", &failure), STATUS_OK);
    assert_int_equal(properties_add(&properties, " c = 1\r", &failure), STATUS_OK);
    assert_refused(properties_add(&properties, "d", &failure), &failure, "key=value");
    assert_refused(properties_add(&properties, "=1", &failure), &failure, "key=value");
    assert_items(&properties, "-p a[a|b=\\u]-p c[c|1]");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(files_are_read_as_java_reads_them),
        cmocka_unit_test(bad_text_is_refused_with_its_place),
        cmocka_unit_test(what_is_no_workload_file_is_refused),
        cmocka_unit_test(single_properties_are_taken_literally),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
