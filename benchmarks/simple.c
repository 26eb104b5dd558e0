#include "benchmarks/simple.h"

#include "platform/memory.h"

struct simple_generator {
    const struct simple_workload *simple;
    struct random random;
};

static taurus_status run(taurus_txn *txn, const void *args, size_t size, void *context)
{
    const struct simple_transaction *transaction = context;
    return size == transaction->args_size ? transaction->run(txn, args) : TAURUS_INVALID;
}

static void hint(taurus_hints *hints, const void *args, size_t size, void *context)
{
    const struct simple_transaction *transaction = context;
    if (size == transaction->args_size)
        transaction->hint(hints, args);
}

/* The parameter is the seed. */
static taurus_status load_part(taurus_loading *loading, const void *params, size_t size,
                               uint32_t part, uint32_t parts, void *context)
{
    const struct simple_workload *simple = context;
    uint64_t seed;
    if (size != sizeof seed)
        return TAURUS_INVALID;
    memcpy(&seed, params, sizeof seed);

    const uint64_t entities = simple->entities;
    for (uint64_t i = entities * part / parts; i < entities * (part + 1) / parts; i++) {
        struct random random = random_new(seed, i);
        PASS(simple->def->load_entity(loading, (uint32_t)i, &random));
    }
    return TAURUS_OK;
}

static uint64_t loaded_rows(const struct simple_workload *simple, taurus_table table)
{
    return (uint64_t)(simple->def->tables[table].rows_per_entity * simple->entities);
}

static enum status define_tables(const struct simple_workload *simple, taurus_db *db,
                                 struct failure *failure)
{
    for (taurus_table table = 0; table < simple->def->table_count; table++) {
        taurus_table_def def = simple->def->tables[table].def;
        def.expected_rows = loaded_rows(simple, table);
        taurus_table handle;
        TRY(engine_status(db, taurus_define_table(db, &def, &handle), failure));
        assert(handle == table);
    }
    return STATUS_OK;
}

static enum status define_procedures(const struct simple_workload *simple, taurus_db *db,
                                     struct failure *failure)
{
    for (uint32_t type = 0; type < simple->def->transaction_count; type++) {
        const struct simple_transaction *transaction = &simple->def->transactions[type];
        taurus_procedure_def def = {.name = transaction->name,
                                    .version = simple->def->version,
                                    .run = run,
                                    .hint = transaction->hint ? hint : NULL,
                                    .context = (void *)transaction,
                                    .flags = TAURUS_DETERMINISTIC};
        taurus_procedure handle;
        TRY(engine_status(db, taurus_define_procedure(db, &def, &handle), failure));
        assert(handle == type);
    }
    return STATUS_OK;
}

static enum status define(struct workload *workload, taurus_db *db, struct failure *failure)
{
    struct simple_workload *simple = simple_of(workload);
    TRY(define_tables(simple, db, failure));
    TRY(define_procedures(simple, db, failure));
    taurus_loader_def loader = {.name = workload->name,
                                .version = simple->def->version,
                                .run = load_part,
                                .context = simple,
                                .repeatable = true};
    return engine_status(db, taurus_define_loader(db, &loader), failure);
}

static enum status load(struct workload *workload, taurus_db *db, struct failure *failure)
{
    const uint64_t seed = simple_of(workload)->seed;
    return engine_status(db, taurus_load(db, workload->name, &seed, sizeof seed), failure);
}

static enum status resume(struct workload *workload, taurus_db *db, struct failure *failure)
{
    (void)failure;
    simple_of(workload)->earlier_writes = engine_stat(db, "total_writes");
    return STATUS_OK;
}

static struct generator *new_generator(struct workload *workload, uint32_t worker, uint32_t workers)
{
    (void)workers;
    const struct simple_workload *simple = simple_of(workload);
    struct simple_generator *generator = memory_lines(sizeof *generator);
    if (!generator)
        return NULL;
    /*
     * With the earlier writes in its seed, a resumed run does not repeat the run before. The
     * streams below MAX_ENTITIES are the loader's.
     */
    generator->simple = simple;
    generator->random =
        random_new(simple->seed + random_mix(simple->earlier_writes), MAX_ENTITIES + worker);
    return (struct generator *)generator;
}

static void generate(struct generator *opaque, taurus_request *requests, size_t count,
                     uint8_t *args)
{
    struct simple_generator *generator = (struct simple_generator *)opaque;
    const struct simple_workload *simple = generator->simple;
    for (size_t i = 0; i < count; i++) {
        uint32_t type = mix_draw(&simple->mix, simple->def->transaction_count, &generator->random);
        const struct simple_transaction *transaction = &simple->def->transactions[type];
        transaction->draw(args, &generator->random, simple);
        requests[i] = (taurus_request){
            .procedure = type, .size = transaction->args_size, .args = args, .tag = type};
        args += transaction->args_size;
    }
}

static void describe_transactions(struct workload *workload, const struct simple_def *def)
{
    assert(def->transaction_count <= MAX_TXN_TYPES);
    workload->type_count = def->transaction_count;
    for (uint32_t type = 0; type < def->transaction_count; type++) {
        const struct simple_transaction *transaction = &def->transactions[type];
        assert(transaction->name && transaction->draw && transaction->run);
        workload->type_names[type] = workload->type_procedures[type] = transaction->name;
        workload->max_args = (uint32_t)max_u64(workload->max_args, transaction->args_size);
    }
}

static void describe_tables(struct simple_workload *simple)
{
    for (taurus_table table = 0; table < simple->def->table_count; table++) {
        const taurus_table_def *def = &simple->def->tables[table].def;
        simple->workload.rows += loaded_rows(simple, table);
        simple->workload.row_bytes += loaded_rows(simple, table) * (def->key_size + def->row_size);
    }
}

enum status simple_init(struct workload *workload, const struct simple_def *def,
                        struct settings_reader *reader)
{
    assert(workload->type->size >= sizeof(struct simple_workload));
    workload->define = define;
    workload->load = load;
    workload->resume = resume;
    workload->new_generator = new_generator;
    workload->generate = generate;
    workload->check = def->check;
    describe_transactions(workload, def);

    struct simple_workload *simple = simple_of(workload);
    uint64_t entities;
    TRY(settings_count(reader, workload->type->scale_option, SETTING_FIXED, &entities));
    TRY(settings_count(reader, "seed", SETTING_INHERITED, &simple->seed));
    assert(entities > 0 && entities <= MAX_ENTITIES);
    simple->entities = (uint32_t)entities;
    simple->def = def;
    describe_tables(simple);
    return mix_read(reader, workload, &simple->mix);
}
