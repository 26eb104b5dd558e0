/*
 * The definition of a table, a sequence or an index, as a program gives it and as the manifest keeps
 * it. Its fields come in the order of code_definition in definition.c.
 */
#pragma once

#include "logging/format/codec.h"
#include "system/taurus.h"

/* The numbers are on disk. */
enum definition_kind {
    DEFINITION_UNKNOWN, /* version 1 kept only a fingerprint */
    DEFINITION_TABLE,
    DEFINITION_SEQUENCE,
    DEFINITION_INDEX,
    DEFINITION_DROPPED, /* in a program alone: it wants this name gone */
};

struct definition {
    uint32_t kind;
    taurus_table_def table; /* without its name. It owns its columns */

    /* Of an index. */
    uint32_t parent; /* its table's place in the same list, which is an earlier one */
    uint32_t unique, part_count;
    /*
     * An index that formats 1 and 2 wrote is raw: all bytes of a TEXT column count, an INT column may
     * sort as unsigned, and taurus_scan compares its bounds with the encoded entries. The commands in
     * the logs saw it so, and it stays raw until they have been replayed. A program's is never raw.
     */
    bool is_raw;
    struct definition_part {
        uint32_t column, descending, is_signed;
    } parts[TAURUS_MAX_INDEX_COLUMNS];
};

/* Replaces `to`, which may be zeroed. The columns must have names. False when memory is short. */
bool definition_copy(struct definition *to, const struct definition *from);

void definition_clear(struct definition *definition);

/* To decode, it must be zeroed. What comes out has yet to be checked for sense. */
void code_definition(struct codec *codec, struct definition *definition);
