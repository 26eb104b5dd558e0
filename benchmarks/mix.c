#include "benchmarks/mix.h"

#include "platform/option.h"

#include <stdio.h>

#define MAX_PAIR 128

struct parser {
    const struct workload *workload;
    const char *spelling; /* of the option, for messages */
    const char *text;
    struct failure *failure;
    double weights[MAX_TXN_TYPES];
    bool named[MAX_TXN_TYPES];
};

/* Some weight is above 0, and none is below. */
static struct mix mix_of(const double weights[MAX_TXN_TYPES])
{
    double sums[MAX_TXN_TYPES];
    double total = 0;
    for (uint32_t type = 0; type < MAX_TXN_TYPES; type++)
        sums[type] = total += weights[type];
    assert(total > 0);

    struct mix mix;
    for (uint32_t type = 0; type < MAX_TXN_TYPES; type++)
        mix.limits[type] = (uint64_t)(sums[type] / total * 0x1p32);
    return mix;
}

static enum status refuse(const struct parser *parser, const char *advice, const char *more)
{
    return FAIL(parser->failure, STATUS_INVALID, "%s cannot be '%.100s'" ADVICE "%s%s",
                parser->spelling, parser->text, advice, more);
}

static enum status parse_type(const struct parser *parser, const char *name, uint32_t *type)
{
    const char *names[MAX_TXN_TYPES + 1] = {NULL};
    memcpy(names, parser->workload->type_names, parser->workload->type_count * sizeof *names);
    const struct option types = {.kind = OPTION_CHOICE, .keywords = names};
    struct option_value value;
    if (option_parse(&types, "", name, &value, parser->failure) != STATUS_OK) {
        char form[OPTION_FORM_BYTES];
        option_describe(&types, form);
        return refuse(parser, "a type is ", form);
    }
    *type = (uint32_t)value.count;
    return STATUS_OK;
}

static enum status parse_weight(const struct parser *parser, const char *text, double *weight)
{
    static const struct option weights = {.kind = OPTION_REAL, .most = 1e9};
    struct option_value value;
    if (option_parse(&weights, "", text, &value, parser->failure) != STATUS_OK) {
        char form[OPTION_FORM_BYTES];
        option_describe(&weights, form);
        return refuse(parser, "a weight is ", form);
    }
    *weight = value.real;
    return STATUS_OK;
}

/* Reads one "type=weight" of `length` bytes. */
static enum status parse_pair(struct parser *parser, const char *text, size_t length)
{
    char pair[MAX_PAIR], name[MAX_PAIR], weight[MAX_PAIR];
    char rest;
    if ((size_t)snprintf(pair, sizeof pair, "%.*s", (int)length, text) >= sizeof pair ||
        sscanf(pair, " %127[^= ] = %127s %c", name, weight, &rest) != 2) {
        snprintf(pair, sizeof pair, "%s=1", parser->workload->type_names[0]);
        return refuse(parser, "give TYPE=WEIGHT pairs with commas between, such as ", pair);
    }
    uint32_t type = 0;
    TRY(parse_type(parser, name, &type));
    if (parser->named[type])
        return refuse(parser, "name each type once", "");
    parser->named[type] = true;
    return parse_weight(parser, weight, &parser->weights[type]);
}

static enum status parse_pairs(struct parser *parser)
{
    const char *text = parser->text;
    do {
        size_t length = strcspn(text, ",");
        TRY(parse_pair(parser, text, length));
        text += length;
    } while (*text++ == ',');
    for (uint32_t type = 0; type < MAX_TXN_TYPES; type++)
        if (parser->weights[type] > 0)
            return STATUS_OK;
    return refuse(parser, "give some type a weight above 0", "");
}

enum status mix_read(struct settings_reader *reader, const struct workload *workload,
                     struct mix *mix)
{
    assert(workload->type_count > 0 && workload->type_count <= MAX_TXN_TYPES);
    const struct setting *given = settings_find(reader, (struct setting_key){.option = "mix"});
    struct parser parser = {
        .workload = workload,
        .spelling = given ? given->origin : "the default mix",
        .text = given ? given->value : settings_option(reader, "mix")->initial,
        .failure = reader->failure,
    };
    TRY(parse_pairs(&parser));
    *mix = mix_of(parser.weights);
    settings_took(reader, settings_option(reader, "mix"), parser.text);
    return STATUS_OK;
}
