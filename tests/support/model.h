/* The tables as plain arrays, on which programs run one at a time and can be taken back. */
#pragma once

#include "tests/support/program.h"

struct model_row {
    bool present;
    struct cells cells;
};

struct state {
    struct model_row rows[TABLES][KEYS];
};

/* What the loader makes: the even keys below `keys` in both tables, and blank receipts. */
void state_load(struct state *state, uint32_t keys, uint32_t receipts);

uint64_t state_fingerprint(const struct state *state);

struct model {
    struct store store;
    struct state state;
    uint64_t fingerprint; /* of state */
    struct undo *undo;
    size_t undo_count, undo_capacity;
};

struct model *model_new(const struct state *state);
void model_free(struct model *model);

/* A program that does not commit leaves no trace. */
struct result model_run(struct model *model, const struct program *program);

/* Whether that was true at any time since the model was made, in the programs that it still holds. */
bool model_has_shown(const struct model *model, const struct glimpse *glimpse);

/* Goes back to when undo_count was `mark`. */
void model_rewind(struct model *model, size_t mark);
