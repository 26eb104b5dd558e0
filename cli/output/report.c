#include "cli/output/report.h"

#include "cli/output/text.h"

#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <unistd.h>

enum status report_init(struct report *report, const struct arguments *arguments,
                        struct failure *failure)
{
    *report =
        (struct report){.arguments = arguments, .values = json_object(), .notes = json_array()};
    return report->values && report->notes ? STATUS_OK : fail_memory(failure, "the report");
}

void report_destroy(struct report *report)
{
    json_decref(report->values);
    json_decref(report->notes);
    if (report->copy)
        fclose(report->copy);
}

enum status report_open_copy(struct report *report, struct failure *failure)
{
    const char *path = argument_text(report->arguments, "o", NULL);
    if (!path)
        return STATUS_OK;
    report->copy = fopen(path, "a");
    return report->copy ? STATUS_OK : fail_io(failure, "write", path, errno);
}

json_t *any_text(const char *text)
{
    json_t *string = json_string(text);
    char *plain = string ? NULL : strdup(text);
    if (!plain)
        return string;
    for (char *c = plain; *c; c++)
        if ((unsigned char)*c > 127)
            *c = '?';
    string = json_string(plain);
    free(plain);
    return string;
}

static double quantile_us(const struct latencies *latencies, double share)
{
    return (double)latencies_quantile(latencies, share) / NS_PER_US;
}

json_t *latency_quantiles(const struct latencies *latencies)
{
    return json_pack("{s:f, s:f, s:f, s:f, s:f}", "p50", quantile_us(latencies, 0.5), "p90",
                     quantile_us(latencies, 0.9), "p99", quantile_us(latencies, 0.99), "p999",
                     quantile_us(latencies, 0.999), "max", (double)latencies->max_ns / NS_PER_US);
}

void report_note(struct report *report, const char *format, ...)
{
    char note[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(note, sizeof note, format, arguments);
    va_end(arguments);
    report->incomplete |= json_array_append_new(report->notes, any_text(note)) != 0;
}

void report_print_notes(struct report *report)
{
    while (report->notes_printed < json_array_size(report->notes))
        print_message("note: ",
                      json_string_value(json_array_get(report->notes, report->notes_printed++)));
}

void report_set(struct report *report, const char *key, json_t *value)
{
    json_t *object = report->values;
    for (const char *dot; (dot = strchr(key, '.')); key = dot + 1) {
        char name[64];
        snprintf(name, sizeof name, "%.*s", (int)(dot - key), key);
        if (!json_object_get(object, name))
            json_object_set_new(object, name, json_object());
        object = json_object_get(object, name);
    }
    report->incomplete |= json_object_set_new(object, key, value) != 0;
}

void report_count(struct report *report, const char *key, uint64_t count)
{
    report_set(report, key, json_integer((json_int_t)min_u64(count, INT64_MAX)));
}

void report_real(struct report *report, const char *key, double real)
{
    report_set(report, key, json_real(real));
}

void report_text(struct report *report, const char *key, const char *text)
{
    report_set(report, key, any_text(text ? text : "none"));
}

double number_at(const json_t *object, const char *key)
{
    const json_t *number = json_object_get(object, key);
    assert(json_is_number(number));
    return json_number_value(number);
}

const char *text_at(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    assert(text);
    return text;
}

const char *simulated_label(const json_t *values)
{
    return json_is_true(json_object_get(values, "simulated")) ? " (simulated)" : "";
}

enum status stream_status(FILE *stream, const char *name, struct failure *failure)
{
    if (fflush(stream) != 0 || ferror(stream))
        return fail_io(failure, "write", name, errno ? errno : EIO);
    return STATUS_OK;
}

static void print_to(FILE *out, const struct report *report, summary_fn *summary)
{
    if (argument_named(report->arguments, "json")) {
        if (out != stdout || !report->object_begun)
            fputc('{', out);
        json_dumpf(report->values, out, JSON_EMBED | JSON_ENSURE_ASCII | JSON_REAL_PRECISION(12));
        fputs("}\n", out);
        return;
    }
    if (report->before_summary)
        report->before_summary(out, report);
    summary(out, report);
    if (report->after_summary)
        report->after_summary(out, report);
}

enum status report_print(struct report *report, summary_fn *summary, struct failure *failure)
{
    report_print_notes(report);
    report_set(report, "notes", json_incref(report->notes));
    if (report->incomplete)
        return fail_memory(failure, "the report");
    const char *path = argument_text(report->arguments, "o", NULL);
    enum status copied = STATUS_OK;
    if (report->copy) {
        if (ftruncate(fileno(report->copy), 0) != 0 && errno != EINVAL) /* EINVAL: a pipe */
            copied = fail_io(failure, "write", path, errno);
        print_to(report->copy, report, summary);
        if (copied == STATUS_OK)
            copied = stream_status(report->copy, path, failure);
    }
    print_to(stdout, report, summary);
    TRY(stream_status(stdout, "standard output", failure));
    return copied;
}
