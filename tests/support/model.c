#include "tests/support/model.h"

#include "tests/support/must.h"

struct undo {
    struct model_row *row;
    struct model_row before;
    uint64_t fingerprint;
};

void state_load(struct state *state, uint32_t keys, uint32_t receipts)
{
    memset(state, 0, sizeof *state);
    for (uint32_t key = 0; key < receipts; key++)
        state->rows[RECEIPTS][key].present = true;
    for (uint32_t key = 0; key < keys; key += 2)
        state->rows[HASHED][key] = state->rows[ORDERED][key] =
            (struct model_row){true, {{key, key}, key / 2 % COLORS}};
}

static uint64_t row_hash(const struct state *state, const struct model_row *place,
                         const struct model_row *row)
{
    uint64_t hash = mix((uintptr_t)place - (uintptr_t)state, row->cells.color);
    return row->present ? mix(mix(hash, row->cells.column[0]), row->cells.column[1]) : 0;
}

uint64_t state_fingerprint(const struct state *state)
{
    uint64_t sum = 0;
    for (uint32_t table = 0; table < TABLES; table++)
        for (const struct model_row *row = state->rows[table]; row < state->rows[table] + KEYS;
             row++)
            sum += row->present ? row_hash(state, row, row) : 0;
    return sum;
}

static struct model_row *row_at(struct store *store, enum table table, uint32_t key)
{
    return &((struct model *)store)->state.rows[table][key];
}

static struct model_row *change(struct store *store, struct model_row *row)
{
    struct model *model = (struct model *)store;
    if (model->undo_count == model->undo_capacity) {
        model->undo_capacity = 2 * model->undo_capacity + 256;
        model->undo = must_resize(model->undo, model->undo_capacity * sizeof *model->undo);
    }
    model->undo[model->undo_count++] = (struct undo){row, *row, model->fingerprint};
    return row;
}

static taurus_status model_read(struct store *store, enum table table, uint32_t key,
                                struct cells *cells)
{
    const struct model_row *row = row_at(store, table, key);
    *cells = row->cells;
    return row->present ? TAURUS_OK : TAURUS_NOT_FOUND;
}

static taurus_status model_update(struct store *store, enum table table, uint32_t key,
                                  uint32_t column, uint64_t **cell)
{
    struct model_row *row = row_at(store, table, key);
    if (!row->present)
        return TAURUS_NOT_FOUND;
    *cell = &change(store, row)->cells.column[column];
    return TAURUS_OK;
}

static bool badge_is_taken(struct store *store, enum table table, uint32_t key, uint64_t color)
{
    for (uint32_t other = 0; table == HASHED && badge_of(color) && other < KEYS; other++) {
        const struct model_row *row = row_at(store, table, other);
        if (row->present && other != key && badge_of(row->cells.color) == badge_of(color))
            return true;
    }
    return false;
}

static taurus_status model_put(struct store *store, enum table table, uint32_t key,
                               const struct cells *cells)
{
    if (badge_is_taken(store, table, key, cells->color))
        return TAURUS_DUPLICATE;
    *change(store, row_at(store, table, key)) = (struct model_row){true, *cells};
    return TAURUS_OK;
}

static taurus_status model_insert(struct store *store, enum table table, uint32_t key,
                                  const struct cells *cells)
{
    return row_at(store, table, key)->present ? TAURUS_DUPLICATE
                                              : model_put(store, table, key, cells);
}

static taurus_status model_repaint(struct store *store, enum table table, uint32_t key,
                                   uint64_t color)
{
    struct model_row row = *row_at(store, table, key);
    row.cells.color = color;
    return row.present ? model_put(store, table, key, &row.cells) : TAURUS_NOT_FOUND;
}

static taurus_status model_tint(struct store *store, enum table table, uint32_t key, uint8_t **hue)
{
    struct model_row *row = row_at(store, table, key);
    if (!row->present)
        return TAURUS_NOT_FOUND;
    *hue = (uint8_t *)&change(store, row)->cells.color;
    return TAURUS_OK;
}

static taurus_status model_rebadge(struct store *store, uint32_t key, uint8_t **badge)
{
    taurus_status status = model_tint(store, HASHED, key, badge);
    if (status == TAURUS_OK)
        ++*badge; /* it follows the hue */
    return status;
}

static taurus_status model_remove(struct store *store, enum table table, uint32_t key)
{
    struct model_row *row = row_at(store, table, key);
    if (!row->present)
        return TAURUS_NOT_FOUND;
    change(store, row)->present = false;
    return TAURUS_OK;
}

static taurus_status model_scan(struct store *store, uint32_t low, uint32_t high, unsigned flags,
                                store_visit_fn *visit, void *context)
{
    bool met[KEYS] = {0}; /* a row that is tinted may come to lie ahead */
    for (uint32_t i = 0; i <= high - low; i++) {
        uint32_t place = flags & BACKWARD ? high - i : low + i;
        const struct model_row *row = row_at(store, ORDERED, place % KEYS);
        if (!row->present || met[place % KEYS] ||
            place / KEYS != (flags & BY_COLOR ? hue_of(row->cells.color) : 0))
            continue;
        met[place % KEYS] = true;
        if (!visit(context, place % KEYS, flags & KEYS_ONLY ? NULL : &row->cells))
            break;
    }
    return TAURUS_OK;
}

struct model *model_new(const struct state *state)
{
    struct model *model = must_allocate(sizeof *model);
    model->store =
        (struct store){model_read, model_update,  model_insert, model_remove,  model_scan,
                       model_put,  model_repaint, model_tint,   model_rebadge, NULL};
    model->state = *state;
    model->fingerprint = state_fingerprint(state);
    return model;
}

void model_free(struct model *model)
{
    free(model->undo);
    free(model);
}

void model_rewind(struct model *model, size_t mark)
{
    while (model->undo_count > mark) {
        const struct undo *undo = &model->undo[--model->undo_count];
        *undo->row = undo->before;
        model->fingerprint = undo->fingerprint;
    }
}

static bool shows(const struct model_row *row, const struct glimpse *glimpse)
{
    if (glimpse->column == GLIMPSE_ABSENT)
        return !row->present;
    return row->present && (glimpse->column == GLIMPSE_PRESENT ||
                            row->cells.column[glimpse->column] == glimpse->value);
}

bool model_has_shown(const struct model *model, const struct glimpse *glimpse)
{
    const struct model_row *row = &model->state.rows[glimpse->table][glimpse->key];
    for (size_t i = 0; i < model->undo_count; i++)
        if (model->undo[i].row == row && shows(&model->undo[i].before, glimpse))
            return true;
    return shows(row, glimpse);
}

static bool is_first_change(const struct model *model, size_t mark, size_t at)
{
    while (mark < at && model->undo[mark].row != model->undo[at].row)
        mark++;
    return mark == at;
}

static bool has_repeated_a_badge(struct model *model, const struct program *program)
{
    for (const struct step *step = program->steps; step < program->steps + MAX_STEPS; step++) {
        const struct model_row *row = row_at(&model->store, HASHED, step->key % KEYS);
        if (step->verb == REBADGE && row->present &&
            badge_is_taken(&model->store, HASHED, step->key, row->cells.color))
            return true;
    }
    return false;
}

struct result model_run(struct model *model, const struct program *program)
{
    size_t mark = model->undo_count;
    struct result result = program_run(program, &model->store);
    if (result.wrote && has_repeated_a_badge(model, program))
        result_refuse(&result, TAURUS_DUPLICATE);
    if (result.status != TAURUS_OK)
        model_rewind(model, mark);
    for (size_t i = mark; i < model->undo_count; i++) {
        const struct undo *undo = &model->undo[i];
        if (is_first_change(model, mark, i))
            model->fingerprint += row_hash(&model->state, undo->row, undo->row) -
                                  row_hash(&model->state, undo->row, &undo->before);
    }
    return result;
}
