#include "cli/manual/formats.h"

#include <ctype.h>

/* In a table, a bar ends the cell even between backquotes. */
static void put_code(FILE *out, const char *text, size_t length)
{
    bool has_backquote = memchr(text, '`', length) != NULL;
    fputs(has_backquote ? "`` " : "`", out);
    for (size_t i = 0; i < length; i++)
        fprintf(out, "%s%c", text[i] == '|' ? "\\" : "", text[i]);
    fputs(has_backquote ? " ``" : "`", out);
}

/* The length of the "--name" that starts at `at`, or 0. */
static size_t option_length(const char *text, const char *at)
{
    bool starts_word = at == text || at[-1] == ' ' || at[-1] == '(';
    if (!starts_word || strncmp(at, "--", 2) != 0 || !islower((unsigned char)at[2]))
        return 0;
    return strspn(at, "-_abcdefghijklmnopqrstuvwxyz0123456789");
}

/* Plain text, with the options that it names set as code. */
static void put_text(FILE *out, const char *text)
{
    for (const char *at = text; *at; at++) {
        size_t length = option_length(text, at);
        if (length) {
            put_code(out, at, length);
            at += length - 1;
        } else {
            fprintf(out, "%s%c", strchr("\\`*_[]<>|&~$#", *at) ? "\\" : "",
                    *at == '\n' ? ' ' : *at);
        }
    }
}

static void put_sentence(FILE *out, const char *phrase)
{
    if (islower((unsigned char)*phrase))
        fputc(toupper((unsigned char)*phrase++), out);
    put_text(out, phrase);
    fputc('.', out);
}

static void put_section(FILE *out, const struct section *section)
{
    fputs("\n### ", out);
    put_text(out, section->title);
    if (*section->selector)
        fprintf(out, " (`%s`)", section->selector);
    fputc('\n', out);
    if (*section->summary) {
        fputc('\n', out);
        put_sentence(out, section->summary);
        fputc('\n', out);
    }
}

static void put_entry(FILE *out, const struct entry *entry)
{
    if (entry->first)
        fputs("\n| option | meaning | values | default |\n| --- | --- | --- | --- |\n", out);
    fputs("| ", out);
    put_code(out, entry->usage, strlen(entry->usage));
    fputs(" | ", out);
    put_sentence(out, entry->help);
    if (*entry->details) {
        fputc(' ', out);
        put_text(out, entry->details);
    }
    fputs(" | ", out);
    put_text(out, entry->values);
    fputs(" | ", out);
    put_text(out, entry->initial);
    fputs(" |\n", out);
}

struct reference_writer markdown_writer(FILE *out)
{
    return (struct reference_writer){out, put_section, put_entry};
}
