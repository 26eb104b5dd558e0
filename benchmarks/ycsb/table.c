#include "benchmarks/ycsb/table.h"

#include "benchmarks/ycsb/integrity.h"
#include "benchmarks/ycsb/values.h"
#include "platform/memory.h"
#include "platform/option.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static const char *loader_name(const struct ycsb *ycsb)
{
    return ycsb->verifiable ? "ycsb_verifiable" : ycsb_varies(ycsb) ? "ycsb_varying" : "ycsb";
}

/* Undoes random_mix, step by step. The factors are the inverses of its own, modulo 2^64. */
static uint64_t unmix(uint64_t value)
{
    value = (value ^ (value >> 31) ^ (value >> 62)) * UINT64_C(0x319642b2d24d8ec3);
    value = (value ^ (value >> 27) ^ (value >> 54)) * UINT64_C(0x96de1b173f119089);
    return value ^ (value >> 30) ^ (value >> 60);
}

uint64_t ycsb_number_of(const struct ycsb *ycsb, const void *key)
{
    uint64_t value = taurus_get_key(key, YCSB_KEY_SIZE);
    return ycsb->hashed_keys ? unmix(value) : value;
}

void ycsb_fill_verifiable(const struct ycsb *ycsb, const void *key, uint32_t field, uint8_t *bytes)
{
    uint32_t last = field ? field : ycsb->fields;
    for (uint32_t each = field ? field : 1; each <= last; each++, bytes += ycsb->field_size)
        integrity_fill(taurus_get_key(key, YCSB_KEY_SIZE), each, bytes, ycsb->field_size);
}

bool ycsb_verify(const struct ycsb *ycsb, const void *key, uint32_t field, const uint8_t *bytes)
{
    uint32_t last = field ? field : ycsb->fields;
    for (uint32_t each = field ? field : 1; each <= last; each++, bytes += ycsb->field_size)
        if (!integrity_holds(taurus_get_key(key, YCSB_KEY_SIZE), each, bytes, ycsb->field_size))
            return false;
    return true;
}

void ycsb_make_row(const struct ycsb *ycsb, const void *key, uint64_t seed, void *room)
{
    if (ycsb->verifiable)
        ycsb_fill_verifiable(ycsb, key, 0, room);
    else if (ycsb_varies(ycsb))
        varying_fill(&ycsb->lengths, room, ycsb->fields, seed);
    else
        value_fill(room, ycsb->row_size, seed);
}

/* The parameter is the seed. */
static taurus_status load_part(taurus_loading *loading, const void *params, size_t size,
                               uint32_t part, uint32_t parts, void *context)
{
    const struct ycsb *ycsb = context;
    uint64_t seed;
    if (size != sizeof seed)
        return TAURUS_INVALID;
    memcpy(&seed, params, sizeof seed);
    uint8_t *row = memory_lines(ycsb_row_room(ycsb));
    if (!row)
        return TAURUS_NO_MEMORY;

    taurus_status status = TAURUS_OK;
    uint64_t number = ycsb->first + ycsb->loaded * part / parts;
    uint64_t end = ycsb->first + ycsb->loaded * (part + 1) / parts;
    for (; number < end && status == TAURUS_OK; number++) {
        uint8_t key[YCSB_KEY_SIZE];
        ycsb_put_key(ycsb, key, number);
        ycsb_make_row(ycsb, key, random_new(seed, number).state, row);
        status = taurus_load_row(loading, ycsb->table, key, row);
    }
    free(row);
    return status;
}

static enum status load(struct workload *workload, taurus_db *db, struct failure *failure)
{
    const struct ycsb *ycsb = (struct ycsb *)workload;
    return engine_status(db, taurus_load(db, loader_name(ycsb), &ycsb->seed, sizeof ycsb->seed),
                         failure);
}

enum status ycsb_table_define(struct ycsb *ycsb, taurus_db *db, struct failure *failure)
{
    char names[YCSB_MAX_FIELDS][sizeof "field4294967295"];
    taurus_column columns[1 + YCSB_MAX_FIELDS] = {
        {.name = "ycsb_key", .type = TAURUS_UINT, .size = YCSB_KEY_SIZE, .in_key = true}};
    for (uint32_t field = 0; field < ycsb->fields; field++) {
        snprintf(names[field], sizeof names[field], "field%" PRIu32, field);
        columns[1 + field] =
            (taurus_column){.name = names[field],
                            .type = ycsb_varies(ycsb) ? TAURUS_STRING : TAURUS_TEXT,
                            .offset = field * ycsb->field_size,
                            .size = ycsb->field_size};
    }
    taurus_table_def table = {.name = "usertable",
                              .key_size = YCSB_KEY_SIZE,
                              .row_size = ycsb->row_size,
                              .ordered = ycsb->ordered,
                              .expected_rows = ycsb->loaded,
                              .columns = columns,
                              .column_count = 1 + ycsb->fields};
    TRY(engine_status(db, taurus_define_table(db, &table, &ycsb->table), failure));
    taurus_table_def deleted = {.name = "deleted_keys", .key_size = YCSB_KEY_SIZE};
    if (ycsb->churns)
        TRY(engine_status(db, taurus_define_table(db, &deleted, &ycsb->deleted), failure));
    taurus_loader_def loader = {.name = loader_name(ycsb),
                                .version = 1,
                                .run = load_part,
                                .context = ycsb,
                                .repeatable = true};
    return engine_status(db, taurus_define_loader(db, &loader), failure);
}

/* Reads an option that also goes by the name of one of YCSB's properties. */
static enum status read_shape(struct settings_reader *reader, const char *option,
                              const char *property, uint64_t *count)
{
    struct option_value value = {0};
    TRY(settings_value(reader, settings_option(reader, option),
                       (struct setting_key){option, property, SETTING_FIXED, NULL}, &value));
    *count = value.count;
    return STATUS_OK;
}

enum status ycsb_table_init(struct ycsb *ycsb, struct settings_reader *reader)
{
    uint64_t fields;
    TRY(read_shape(reader, "rows", "recordcount", &ycsb->records));
    TRY(read_shape(reader, "fields", "fieldcount", &fields));
    TRY(settings_count(reader, "seed", SETTING_INHERITED, &ycsb->seed));
    ycsb->fields = (uint32_t)fields;
    ycsb->field_size = YCSB_FIELD_SIZE;
    ycsb->loaded = ycsb->records;
    return STATUS_OK;
}

void ycsb_table_finish(struct ycsb *ycsb)
{
    ycsb->row_size = ycsb->fields * ycsb->field_size;

    struct workload *workload = &ycsb->workload;
    workload->rows = ycsb->loaded;
    uint64_t texts =
        ycsb_varies(ycsb) ? (uint64_t)(ycsb->fields * varying_mean(&ycsb->lengths)) : 0;
    workload->row_bytes = ycsb->loaded * (YCSB_KEY_SIZE + ycsb->row_size + texts);
    workload->load = load;
}
