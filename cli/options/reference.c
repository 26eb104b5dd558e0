#include "cli/options/reference.h"

#include "benchmarks/workload.h"
#include "cli/options/owners.h"
#include "cli/options/variants.h"
#include "cli/output/text.h"

#define TEXT_BYTES 1024

static const char *or_empty(const char *text)
{
    return text ? text : "";
}

/* "run", "run and dump", "run, recover and dump". */
static void append_commands(char text[TEXT_BYTES], unsigned commands)
{
    for (unsigned left = commands; left; left &= left - 1) {
        bool last = (left & (left - 1)) == 0;
        const char *joint = left == commands ? "" : last ? " and " : ", ";
        text_append(text, TEXT_BYTES, "%s%s", joint, command_name(left));
    }
}

/* Steps through the keywords that an option takes. For some of rundb's, the build decides. */
static const char *keyword_at(const struct owner *owner, const struct option *option, size_t index,
                              struct variant_word *word)
{
    if (owner->kind == OWNER_RUNDB && strcmp(option->name, "workload") == 0)
        return workload_names[index];
    if (owner->kind == OWNER_RUNDB && variant_choice(option->name, index, word))
        return word->text;
    return option->keywords ? option->keywords[index] : NULL;
}

/* "--json", "--rows N", "--replay auto|parallel|serial", "--rho BYTES|off". */
static void write_usage(const struct owner *owner, const struct option *option,
                        char usage[TEXT_BYTES])
{
    bool is_letter = owner->kind == OWNER_RUNDB && !option->name[1];
    snprintf(usage, TEXT_BYTES, "%s%s", is_letter ? "-" : "--", option->name);
    if (option->kind == OPTION_FLAG)
        return;
    struct variant_word word;
    bool only_keywords =
        option->kind == OPTION_CHOICE || (!option->keywords && keyword_at(owner, option, 0, &word));
    if (!only_keywords)
        text_append(usage, TEXT_BYTES, " %s", option->placeholder ? option->placeholder : "VALUE");
    const char *text;
    for (size_t i = 0; (text = keyword_at(owner, option, i, &word)); i++)
        text_append(usage, TEXT_BYTES, "%s%s", only_keywords && i == 0 ? " " : "|", text);
}

static const char *initial_of(const struct owner *owner, const struct option *option)
{
    if (owner->kind == OWNER_RUNDB && strcmp(option->name, "workload") == 0)
        return workload_names[0];
    return option->kind == OPTION_FLAG ? "" : or_empty(option->initial);
}

static const struct preset *preset_of(const struct owner *owner, const struct option *option)
{
    for (const struct preset *preset = run_presets; preset->name; preset++)
        if (owner->kind == OWNER_ENGINE && strcmp(preset->name, option->name) == 0)
            return preset;
    return NULL;
}

/* `implied` is the set of commands that the section's title leads a reader to expect. */
static void write_rundb_entry(const struct reference_writer *writer, const struct owner *owner,
                              const struct option *option, unsigned implied, bool first)
{
    char usage[TEXT_BYTES];
    char values[OPTION_FORM_BYTES] = "";
    char initial[TEXT_BYTES];
    char details[TEXT_BYTES];
    write_usage(owner, option, usage);
    if (option->kind != OPTION_FLAG && option->kind != OPTION_CHOICE)
        option_describe(option, values);
    snprintf(initial, sizeof initial, "%s", initial_of(owner, option));
    snprintf(details, sizeof details, "%s", or_empty(option->details));

    const struct preset *preset = preset_of(owner, option);
    if (preset) {
        text_append(initial, sizeof initial, ", but %s in run", preset->value);
        text_append(details, sizeof details, "%s%s", *details ? " " : "", preset->reason);
    }
    if (commands_taking(option) != implied) {
        text_append(details, sizeof details, "%sIt is for ", *details ? " " : "");
        append_commands(details, commands_taking(option));
        text_append(details, sizeof details, ".");
    }
    writer->entry(writer->out, &(struct entry){usage, or_empty(option->help), details, values,
                                               initial, first, option->form != NULL});
}

/* rundb's and the engine's options that exactly these commands take, if there are any. */
static void write_commands_section(const struct reference_writer *writer, unsigned commands)
{
    char title[TEXT_BYTES] = "Options of ";
    if (commands == EVERY_COMMAND)
        text_append(title, sizeof title, "every command");
    else
        append_commands(title, commands);

    bool first = true;
    struct owner owner;
    for (size_t i = 0; owner_at(i, &owner) && !owner.name; i++) {
        for (const struct option *option = owner.options; option->name; option++) {
            if (owner_offers(&owner, option) != commands)
                continue;
            if (first)
                writer->section(writer->out, &(struct section){title, "", ""});
            write_rundb_entry(writer, &owner, option, commands, first);
            first = false;
        }
    }
}

static void write_heading(const struct reference_writer *writer, const struct owner *owner,
                          const char *chooser)
{
    char selector[TEXT_BYTES];
    snprintf(selector, sizeof selector, "%s%s", chooser, owner->name);
    writer->section(writer->out, &(struct section){owner->title ? owner->title : owner->name,
                                                   selector, or_empty(owner->summary)});
}

static void write_owner_section(const struct reference_writer *writer, const struct owner *owner)
{
    write_heading(writer, owner, owner->kind == OWNER_SCHEME ? "--log " : "--workload ");
    bool first = true;
    for (const struct option *option = owner->options; option->name; option++) {
        if (owner_offers(owner, option)) {
            write_rundb_entry(writer, owner, option, RUN, first);
            first = false;
        }
    }
}

void reference_of_rundb(const struct reference_writer *writer)
{
    /* The options that most commands take come first. */
    for (int size = __builtin_popcount(EVERY_COMMAND); size > 0; size--)
        for (unsigned commands = 1; commands <= EVERY_COMMAND; commands++)
            if (__builtin_popcount(commands) == size)
                write_commands_section(writer, commands);
    struct owner owner;
    for (size_t i = 0; owner_at(i, &owner); i++)
        if (owner.name)
            write_owner_section(writer, &owner);
}

void reference_of_library(const struct reference_writer *writer)
{
    struct owner owner;
    for (size_t i = 0; owner_at(i, &owner); i++) {
        if (!(owner.kind & (OWNER_ENGINE | OWNER_SCHEME)) || !owner.options->name)
            continue;
        if (owner.kind == OWNER_ENGINE)
            writer->section(writer->out, &(struct section){"The engine", "", ""});
        else
            write_heading(writer, &owner, "LOG_ALGORITHM=");
        for (const struct option *option = owner.options; option->name; option++) {
            char values[OPTION_FORM_BYTES];
            option_describe(option, values);
            writer->entry(writer->out,
                          &(struct entry){option->name, or_empty(option->help),
                                          or_empty(option->details), values,
                                          or_empty(option->initial), option == owner.options,
                                          option->form != NULL});
        }
    }
}
