#include "benchmarks/ycsb/core.h"

#include "benchmarks/procedure.h"
#include "benchmarks/ycsb/values.h"

#include <stdlib.h>

struct span {
    uint32_t offset, size;
};

/* An operation under way. */
struct operation {
    const struct ycsb *ycsb;
    struct core_args args;
    struct span read, write;
    uint64_t seen;
};

static struct span span_of(const struct ycsb *ycsb, uint32_t field)
{
    if (field == 0)
        return (struct span){0, ycsb->row_size};
    return (struct span){(field - 1) * ycsb->field_size, ycsb->field_size};
}

/* Returns whether the arguments are valid. */
ALWAYS_INLINE bool begin(struct operation *operation, const void *args, size_t size,
                         const struct ycsb *ycsb)
{
    if (size != sizeof operation->args)
        return false;
    memcpy(&operation->args, args, sizeof operation->args);
    operation->ycsb = ycsb;
    operation->read = span_of(ycsb, operation->args.read_field);
    operation->write = span_of(ycsb, operation->args.write_field);
    operation->seen = operation->args.value * RANDOM_STEP;
    return operation->args.read_field <= ycsb->fields &&
           operation->args.write_field <= ycsb->fields;
}

ALWAYS_INLINE void consume(struct operation *operation, const uint8_t *row)
{
    operation->seen =
        value_read(operation->seen, row + operation->read.offset, operation->read.size);
}

/* With dataintegrity, a transaction that reads a wrong text rolls back. */
static taurus_status verify(const struct operation *operation, const uint8_t *row)
{
    return ycsb_verify(operation->ycsb, operation->args.key, operation->args.read_field,
                       row + operation->read.offset)
               ? TAURUS_OK
               : TAURUS_ROLLBACK;
}

/* Takes the status of looking for the record. One that is gone, but was not deleted, is wrong too. */
static taurus_status verify_found(taurus_txn *txn, const struct operation *operation,
                                  taurus_status status)
{
    if (LIKELY(status != TAURUS_NOT_FOUND))
        return status;
    const void *none;
    status = taurus_read(txn, operation->ycsb->deleted, operation->args.key, &none);
    if (status == TAURUS_NOT_FOUND)
        return TAURUS_ROLLBACK;
    return status == TAURUS_OK ? TAURUS_NOT_FOUND : status;
}

ALWAYS_INLINE taurus_status read_record(taurus_txn *txn, const void *args, size_t size,
                                        void *context)
{
    struct operation operation;
    if (!begin(&operation, args, size, context))
        return TAURUS_INVALID;
    const void *row;
    taurus_status status = taurus_read(txn, operation.ycsb->table, operation.args.key, &row);
    if (status == TAURUS_OK)
        consume(&operation, row);
    return status;
}

ALWAYS_INLINE taurus_status change(taurus_txn *txn, const void *args, size_t size, void *context,
                                   bool reads, bool verifiable)
{
    struct operation operation;
    if (!begin(&operation, args, size, context))
        return TAURUS_INVALID;
    const void *row = NULL;
    void *bytes;
    taurus_status status =
        taurus_update(txn, operation.ycsb->table, operation.args.key, operation.write.offset,
                      operation.write.size, &bytes, reads ? &row : NULL);
    if (status != TAURUS_OK)
        return verifiable && reads ? verify_found(txn, &operation, status) : status;
    if (verifiable) {
        if (reads)
            PASS(verify(&operation, row));
        ycsb_fill_verifiable(operation.ycsb, operation.args.key, operation.args.write_field, bytes);
        return TAURUS_OK;
    }
    if (reads)
        consume(&operation, row);
    value_replace(operation.seen, bytes, operation.write.size);
    return TAURUS_OK;
}

ALWAYS_INLINE taurus_status update_record(taurus_txn *txn, const void *args, size_t size,
                                          void *context)
{
    return change(txn, args, size, context, false, false);
}

ALWAYS_INLINE taurus_status modify_record(taurus_txn *txn, const void *args, size_t size,
                                          void *context)
{
    return change(txn, args, size, context, true, false);
}

PROCEDURE_FOR_CPU(read_record)
PROCEDURE_FOR_CPU(update_record)
PROCEDURE_FOR_CPU(modify_record)

static taurus_status read_verified(taurus_txn *txn, const void *args, size_t size, void *context)
{
    struct operation operation;
    if (!begin(&operation, args, size, context))
        return TAURUS_INVALID;
    const void *row;
    PASS(verify_found(txn, &operation,
                      taurus_read(txn, operation.ycsb->table, operation.args.key, &row)));
    return verify(&operation, row);
}

static taurus_status update_verified(taurus_txn *txn, const void *args, size_t size, void *context)
{
    return change(txn, args, size, context, false, true);
}

static taurus_status modify_verified(taurus_txn *txn, const void *args, size_t size, void *context)
{
    return change(txn, args, size, context, true, true);
}

/* Where a row is made: on the stack, unless it is large. */
struct room {
    void *row;
    uint64_t small[4 * KIB / 8];
};

static bool room_take(struct room *room, const struct ycsb *ycsb)
{
    size_t size = ycsb_row_room(ycsb);
    room->row = size <= sizeof room->small ? room->small : malloc(size);
    return room->row;
}

/* Passes the status on. */
static taurus_status room_release(struct room *room, taurus_status status)
{
    if (room->row != room->small)
        free(room->row);
    return status;
}

static taurus_status insert_record(taurus_txn *txn, const void *args, size_t size, void *context)
{
    struct operation operation;
    if (!begin(&operation, args, size, context))
        return TAURUS_INVALID;
    const struct ycsb *ycsb = operation.ycsb;
    struct room room;
    if (!room_take(&room, ycsb))
        return TAURUS_NO_MEMORY;
    uint64_t key = taurus_get_key(operation.args.key, YCSB_KEY_SIZE);
    ycsb_make_row(ycsb, operation.args.key, random_new(operation.seen, key).state, room.row);
    return room_release(&room, taurus_insert(txn, ycsb->table, operation.args.key, room.row));
}

static taurus_status delete_record(taurus_txn *txn, const void *args, size_t size, void *context)
{
    struct operation operation;
    if (!begin(&operation, args, size, context))
        return TAURUS_INVALID;
    PASS(taurus_delete(txn, operation.ycsb->table, operation.args.key));
    return taurus_put(txn, operation.ycsb->deleted, operation.args.key, "");
}

static void consume_values(struct operation *operation, const uint8_t *row, struct span span)
{
    operation->seen = varying_read(operation->seen, (const taurus_value *)(row + span.offset),
                                   span.size / sizeof(taurus_value));
}

static taurus_status access_values(taurus_txn *txn, const void *args, size_t size,
                                   const struct ycsb *ycsb, enum core_operation kind)
{
    struct operation operation;
    if (!begin(&operation, args, size, ycsb))
        return TAURUS_INVALID;
    const void *row;
    PASS(taurus_read(txn, ycsb->table, operation.args.key, &row));
    if (kind != CORE_UPDATE)
        consume_values(&operation, row, operation.read);
    if (kind == CORE_READ)
        return TAURUS_OK;
    struct span write = operation.write;
    consume_values(&operation, row, write);
    struct room room;
    if (!room_take(&room, ycsb))
        return TAURUS_NO_MEMORY;
    varying_fill(&ycsb->lengths, room.row, write.size / sizeof(taurus_value), operation.seen);
    return room_release(&room, taurus_change(txn, ycsb->table, operation.args.key, write.offset,
                                             write.size, room.row));
}

static taurus_status read_values(taurus_txn *txn, const void *args, size_t size, void *context)
{
    return access_values(txn, args, size, context, CORE_READ);
}

static taurus_status update_values(taurus_txn *txn, const void *args, size_t size, void *context)
{
    return access_values(txn, args, size, context, CORE_UPDATE);
}

static taurus_status modify_values(taurus_txn *txn, const void *args, size_t size, void *context)
{
    return access_values(txn, args, size, context, CORE_READ_MODIFY_WRITE);
}

static bool visit(void *context, const void *key, const void *row)
{
    (void)key;
    struct operation *operation = context;
    consume(operation, row);
    return --operation->args.value > 0;
}

static bool visit_values(void *context, const void *key, const void *row)
{
    (void)key;
    struct operation *operation = context;
    consume_values(operation, row, operation->read);
    return --operation->args.value > 0;
}

static taurus_status scan_records(taurus_txn *txn, const void *args, size_t size, void *context)
{
    struct operation operation;
    if (!begin(&operation, args, size, context) || operation.args.value == 0 ||
        operation.args.value > CORE_MAX_SCAN || !operation.ycsb->ordered)
        return TAURUS_INVALID;
    return taurus_scan(txn, operation.ycsb->table, operation.args.key, NULL, YCSB_KEY_SIZE, 0,
                       ycsb_varies(operation.ycsb) ? visit_values : visit, &operation);
}

static void hint_read(taurus_hints *hints, const void *args, size_t size, void *context)
{
    struct operation operation;
    if (begin(&operation, args, size, context))
        taurus_hint(hints, operation.ycsb->table, operation.args.key, operation.read.offset,
                    operation.read.size);
}

static void hint_write(taurus_hints *hints, const void *args, size_t size, void *context)
{
    struct operation operation;
    if (begin(&operation, args, size, context))
        taurus_hint(hints, operation.ycsb->table, operation.args.key, operation.write.offset,
                    operation.write.size);
}

static enum status define(struct workload *workload, taurus_db *db, struct failure *failure)
{
    struct core *core = (struct core *)workload;
    taurus_procedure_def defs[CORE_OPERATIONS] = {
        [CORE_READ] = {.run = read_record_for_cpu(), .hint = hint_read},
        [CORE_UPDATE] = {.run = update_record_for_cpu(), .hint = hint_write},
        [CORE_INSERT] = {.run = insert_record, .hint = hint_write},
        [CORE_SCAN] = {.run = scan_records},
        [CORE_READ_MODIFY_WRITE] = {.run = modify_record_for_cpu(), .hint = hint_read},
        [CORE_DELETE] = {.run = delete_record, .hint = hint_write},
    };
    if (core->ycsb.verifiable) {
        defs[CORE_READ].run = read_verified;
        defs[CORE_UPDATE].run = update_verified;
        defs[CORE_READ_MODIFY_WRITE].run = modify_verified;
    } else if (ycsb_varies(&core->ycsb)) {
        defs[CORE_READ].run = read_values;
        defs[CORE_UPDATE].run = update_values;
        defs[CORE_READ_MODIFY_WRITE].run = modify_values;
    }
    TRY(ycsb_table_define(&core->ycsb, db, failure));
    for (uint32_t i = 0; i < CORE_OPERATIONS; i++) {
        defs[i].name = workload->type_procedures[i];
        defs[i].version = 1;
        defs[i].flags = TAURUS_DETERMINISTIC;
        defs[i].context = &core->ycsb;
        if (core->ycsb.ordered)
            defs[i].hint = NULL;
        TRY(engine_status(db, taurus_define_procedure(db, &defs[i], &core->procedures[i]),
                          failure));
    }
    return STATUS_OK;
}

static void destroy(struct workload *workload)
{
    free(((struct core *)workload)->earlier.items);
    free(workload);
}

enum status ycsb_core_init(struct core *core, struct settings_reader *reader,
                           enum setting_life life)
{
    static const char *const names[CORE_OPERATIONS] = {
        "read", "update", "insert", "scan", "read_modify_write", "delete"};
    static const char *const verified_names[CORE_OPERATIONS] = {
        "verified_read", "verified_update", "verified_insert", "scan", "verified_read_modify_write",
        "delete"};
    static const char *const varying_names[CORE_OPERATIONS] = {"varying_read",
                                                               "varying_update",
                                                               "varying_insert",
                                                               "varying_scan",
                                                               "varying_read_modify_write",
                                                               "delete"};
    struct workload *workload = &core->ycsb.workload;
    workload->max_args = sizeof(struct core_args);
    workload->type_count = CORE_OPERATIONS;
    for (uint32_t i = 0; i < CORE_OPERATIONS; i++)
        workload->type_names[i] = workload->type_procedures[i] = names[i];
    workload->define = define;
    workload->resume = core_resume;
    workload->new_generator = core_new_generator;
    workload->generate = core_generate;
    workload->destroy = destroy;

    TRY(core_read_settings(core, reader, life));
    ycsb_table_finish(&core->ycsb);
    if (core->ycsb.verifiable) {
        memcpy(workload->type_procedures, verified_names, sizeof verified_names);
        workload->verifying_types = 1U << CORE_READ | 1U << CORE_READ_MODIFY_WRITE;
    } else if (ycsb_varies(&core->ycsb)) {
        memcpy(workload->type_procedures, varying_names, sizeof varying_names);
    }
    return STATUS_OK;
}
