#include "tests/support/engine_store.h"

#include "tests/support/must.h"

#define COLOR_INDEX TABLES
#define BAD_COLOR 0xbad

struct engine_store {
    struct store store;
    taurus_txn *txn;
    const struct shape *shape;
};

/* The number goes last, so that long keys share a prefix. */
struct key {
    uint8_t color; /* with it, an index key */
    uint8_t bytes[TAURUS_MAX_KEY];
};

static struct key key_of(const struct shape *shape, uint32_t place)
{
    struct key key = {.color = (uint8_t)(place / KEYS)};
    taurus_put_key(key.bytes + shape->key_size - 2, 2, place % KEYS);
    return key;
}

static uint32_t number_of(const struct shape *shape, const void *key)
{
    return (uint32_t)taurus_get_key((const uint8_t *)key + shape->key_size - 2, 2);
}

static uint32_t row_size(const struct shape *shape, enum table table)
{
    return table == RECEIPTS ? sizeof(struct cells) : shape->row_size;
}

static void pack(uint8_t row[MAX_TEST_ROW], uint32_t key, const struct cells *cells)
{
    memset(row, (uint8_t)(key | 1), MAX_TEST_ROW);
    memcpy(row, cells, sizeof *cells);
}

static struct cells unpack(const void *row, uint32_t size, uint32_t key)
{
    struct cells cells;
    uint8_t expected[MAX_TEST_ROW];
    memcpy(&cells, row, sizeof cells);
    pack(expected, key, &cells);
    if (memcmp(row, expected, size) != 0)
        cells.color = BAD_COLOR;
    return cells;
}

taurus_status engine_define_tables(taurus_db *db, const struct shape *shape)
{
    static const char *const names[] = {"hashed", "ordered", "receipts"};
    static const taurus_column color = {
        .name = "color", .type = TAURUS_UINT, .offset = offsetof(struct cells, color), .size = 1};
    taurus_table handle;
    for (enum table table = 0; table < TABLES; table++) {
        taurus_table_def def = {.name = names[table],
                                .key_size = shape->key_size,
                                .row_size = row_size(shape, table),
                                .ordered = table == ORDERED,
                                .expected_rows = table == RECEIPTS ? shape->receipts : 0,
                                .columns = &color,
                                .column_count = 1};
        taurus_status status = taurus_define_table(db, &def, &handle);
        if (status != TAURUS_OK)
            return status;
    }
    return taurus_define_index(db, "by_color", ORDERED, &color.name, 1, &handle);
}

taurus_status engine_load(taurus_loading *loading, const void *params, size_t size, uint32_t part,
                          uint32_t parts, void *context)
{
    (void)context;
    struct shape shape;
    MUST(size == sizeof shape);
    memcpy(&shape, params, size);
    struct state *state = must_allocate(sizeof *state);
    state_load(state, shape.loaded_keys, shape.receipts);
    taurus_status status = TAURUS_OK;
    for (uint32_t i = part; i < TABLES * KEYS && status == TAURUS_OK; i += parts) {
        const struct model_row *row = &state->rows[i / KEYS][i % KEYS];
        if (!row->present)
            continue;
        uint8_t bytes[MAX_TEST_ROW];
        pack(bytes, i % KEYS, &row->cells);
        status = taurus_load_row(loading, i / KEYS, key_of(&shape, i % KEYS).bytes, bytes);
    }
    free(state);
    return status;
}

static taurus_status store_read(struct store *base, enum table table, uint32_t key,
                                struct cells *cells)
{
    struct engine_store *store = (struct engine_store *)base;
    const void *row;
    taurus_status status = taurus_read(store->txn, table, key_of(store->shape, key).bytes, &row);
    if (status == TAURUS_OK)
        *cells = unpack(row, row_size(store->shape, table), key);
    return status;
}

static taurus_status store_update(struct store *base, enum table table, uint32_t key,
                                  uint32_t column, uint64_t **cell)
{
    struct engine_store *store = (struct engine_store *)base;
    void *bytes = NULL;
    taurus_status status = taurus_update(store->txn, table, key_of(store->shape, key).bytes,
                                         column * sizeof **cell, sizeof **cell, &bytes, NULL);
    *cell = bytes;
    return status;
}

static taurus_status store_insert(struct store *base, enum table table, uint32_t key,
                                  const struct cells *cells)
{
    struct engine_store *store = (struct engine_store *)base;
    uint8_t row[MAX_TEST_ROW];
    pack(row, key, cells);
    return taurus_insert(store->txn, table, key_of(store->shape, key).bytes, row);
}

static taurus_status store_remove(struct store *base, enum table table, uint32_t key)
{
    struct engine_store *store = (struct engine_store *)base;
    return taurus_delete(store->txn, table, key_of(store->shape, key).bytes);
}

struct visit {
    const struct shape *shape;
    store_visit_fn *visit;
    void *context;
};

static bool visit_row(void *context, const void *key, const void *row)
{
    const struct visit *visit = context;
    uint32_t number = number_of(visit->shape, key);
    struct cells cells = row ? unpack(row, visit->shape->row_size, number) : (struct cells){0};
    return visit->visit(visit->context, number, row ? &cells : NULL);
}

static taurus_status store_scan(struct store *base, uint32_t low, uint32_t high, unsigned flags,
                                store_visit_fn *visit, void *context)
{
    struct engine_store *store = (struct engine_store *)base;
    struct key from = key_of(store->shape, low), to = key_of(store->shape, high);
    struct visit forward = {store->shape, visit, context};
    unsigned how =
        (flags & BACKWARD ? TAURUS_REVERSE : 0) | (flags & KEYS_ONLY ? TAURUS_KEYS_ONLY : 0);
    uint32_t size = store->shape->key_size;
    if (flags & BY_COLOR)
        return taurus_scan(store->txn, COLOR_INDEX, &from, &to, size + 1, how, visit_row, &forward);
    return taurus_scan(store->txn, ORDERED, from.bytes, to.bytes, size, how, visit_row, &forward);
}

struct result engine_run(taurus_txn *txn, const struct shape *shape, const struct program *program,
                         void (*after_step)(void))
{
    struct engine_store store = {
        {store_read, store_update, store_insert, store_remove, store_scan, after_step}, txn, shape};
    return program_run(program, &store.store);
}

void engine_hint(taurus_hints *hints, const struct shape *shape, const struct program *program)
{
    for (const struct step *step = program->steps; step < program->steps + MAX_STEPS; step++)
        if (step->verb && step->verb < SCAN && step->table == HASHED)
            taurus_hint(hints, HASHED, key_of(shape, step->key).bytes, 0, shape->row_size);
}

struct table_reader {
    const struct shape *shape;
    uint32_t row_size;
    struct model_row *rows;
};

static bool keep_row(void *context, const void *key, const void *row)
{
    const struct table_reader *reader = context;
    uint32_t number = number_of(reader->shape, key) % KEYS;
    struct model_row *kept = &reader->rows[number];
    kept->cells = unpack(row, reader->row_size, number);
    if (kept->present ||
        memcmp(key, key_of(reader->shape, number).bytes, reader->shape->key_size) != 0)
        kept->cells.color = BAD_COLOR;
    kept->present = true;
    return true;
}

taurus_status engine_read_state(taurus_db *db, const struct shape *shape, struct state *state)
{
    memset(state, 0, sizeof *state);
    taurus_status status = TAURUS_OK;
    for (enum table table = 0; table < TABLES && status == TAURUS_OK; table++) {
        struct table_reader reader = {shape, row_size(shape, table), state->rows[table]};
        status = taurus_each_row(db, table, keep_row, &reader);
    }
    return status;
}
