/*
 * The core workloads' requests.
 *
 * The records that a run starts with are "old", and have positions from 0 in the order of their
 * numbers. Worker w's i-th insert takes the number next + i * workers + w, so workers share no
 * counter. A worker picks another's insert only once that has run, so a request misses only a record
 * that has been deleted. Such a record keeps its position, and goes on being picked.
 */
#include "benchmarks/ycsb/core.h"

#include "platform/memory.h"

#include <math.h>

/* Bounds the draws for a zipfian request where most of the expected records are yet to come. */
#define MAX_DRAWS 64

struct core_generator {
    struct core *core;
    struct random random;
    uint32_t worker, workers;
    uint64_t old;      /* how many records are old */
    uint64_t next;     /* the first number above them */
    uint64_t expected; /* how many records zipfian requests are spread over */
    uint64_t inserted, published;
    uint64_t turn;    /* of its next sequential request, among all the workers' */
    struct zipf ages; /* for pick_latest_flat */
};

static uint64_t old_number(const struct core_generator *generator, uint64_t position)
{
    const struct core *core = generator->core;
    if (position < core->ycsb.loaded)
        return core->ycsb.first + position;
    return core->earlier.items[position - core->ycsb.loaded];
}

static uint64_t new_number(const struct core_generator *generator, uint64_t worker, uint64_t insert)
{
    return generator->next + insert * generator->workers + worker;
}

static uint64_t inserts_of(const struct core_generator *generator, uint64_t worker)
{
    if (worker == generator->worker)
        return generator->inserted;
    /* Pairs with the release in core_generate. */
    return atomic_load_explicit(&generator->core->inserted[worker].count, memory_order_acquire);
}

/* Popular ranks are scattered by a hash, over room that the expected inserts will fill. */
static uint64_t pick_zipfian(struct core_generator *generator)
{
    uint64_t hash = 0;
    for (uint32_t draw = 0; draw < MAX_DRAWS; draw++) {
        hash = random_mix(zipf_draw(&generator->core->request_zipf, &generator->random));
        uint64_t position = random_scale(hash, generator->expected);
        if (position < generator->old)
            return old_number(generator, position);
        uint64_t worker = (position - generator->old) % generator->workers;
        uint64_t insert = (position - generator->old) / generator->workers;
        if (insert < inserts_of(generator, worker))
            return new_number(generator, worker, insert);
    }
    return old_number(generator, random_scale(hash, generator->old));
}

/*
 * Ages go round the workers' inserts, newest first, and then on through the old records. Returns
 * whether a record has that age.
 */
static bool find_by_age(const struct core_generator *generator, uint64_t age, uint64_t *number)
{
    uint64_t worker = age % generator->workers, rounds = age / generator->workers;
    uint64_t inserts = inserts_of(generator, worker);
    if (rounds < inserts) {
        *number = new_number(generator, worker, inserts - 1 - rounds);
        return true;
    }
    age -= inserts * generator->workers;
    if (age >= generator->old)
        return false;
    *number = old_number(generator, generator->old - 1 - age);
    return true;
}

static uint64_t pick_latest(struct core_generator *generator)
{
    for (uint64_t number;;) {
        uint64_t age = zipf_draw(&generator->core->request_zipf, &generator->random) - 1;
        if (find_by_age(generator, age, &number))
            return number;
    }
}

/*
 * On a flatter curve, nearly all of the 10^10 ages would be too great. So these are drawn from a
 * range that grows with the table, which gives the same frequencies.
 */
NEVER_INLINE uint64_t pick_latest_flat(struct core_generator *generator)
{
    uint64_t inserts = generator->inserted;
    for (uint64_t number;;) {
        uint64_t records = generator->old + inserts * generator->workers;
        if (generator->ages.ranks < records)
            zipf_init(&generator->ages, min_u64(2 * records, ZIPF_MAX_RANKS),
                      generator->core->request_zipf.theta);
        uint64_t age = zipf_draw(&generator->ages, &generator->random) - 1;
        /* A worker that is far ahead of this one has records of greater ages. */
        inserts = inserts_of(generator, age % generator->workers);
        if (generator->ages.ranks >= generator->old + inserts * generator->workers &&
            find_by_age(generator, age, &number))
            return number;
    }
}

/*
 * The distribution has no memory, so wrapping an age that is too great gives the same frequencies
 * as drawing again, and takes no longer when the mean is far above the table's size.
 */
static uint64_t pick_exponential(struct core_generator *generator)
{
    uint64_t records = generator->old + generator->inserted * generator->workers;
    for (uint64_t number;;) {
        double means = -log(1 - random_unit(&generator->random));
        uint64_t age = (uint64_t)(means * generator->core->mean_age);
        if (find_by_age(generator, age, &number) || find_by_age(generator, age % records, &number))
            return number;
    }
}

static uint64_t pick_sequential(struct core_generator *generator)
{
    uint64_t position = generator->turn % generator->old;
    generator->turn += generator->workers;
    return old_number(generator, position);
}

static uint64_t pick_hotspot(struct core_generator *generator)
{
    const struct core *core = generator->core;
    struct random *random = &generator->random;
    uint64_t old = generator->old, hot = (uint64_t)((double)old * core->hot_data);
    if (hot == old || (hot > 0 && random_unit(random) < core->hot_operations))
        return old_number(generator, random_below(random, hot));
    return old_number(generator, hot + random_below(random, old - hot));
}

static uint64_t pick_record(struct core_generator *generator)
{
    switch (generator->core->requests) {
    case CORE_ZIPFIAN:
        return pick_zipfian(generator);
    case CORE_LATEST:
        return generator->core->request_zipf.theta < CORE_THETA ? pick_latest_flat(generator)
                                                                : pick_latest(generator);
    case CORE_HOTSPOT:
        return pick_hotspot(generator);
    case CORE_SEQUENTIAL:
        return pick_sequential(generator);
    case CORE_EXPONENTIAL:
        return pick_exponential(generator);
    default:
        return old_number(generator, random_below(&generator->random, generator->old));
    }
}

static enum core_operation pick_operation(const struct core *core, struct random *random)
{
    for (;;) { /* again only if rounding left a sliver after the last share */
        double place = random_unit(random);
        for (enum core_operation operation = 0; operation < CORE_OPERATIONS; operation++) {
            if (place < core->shares[operation])
                return operation;
            place -= core->shares[operation];
        }
    }
}

static uint8_t pick_field(const struct core *core, struct random *random, bool all)
{
    return all ? 0 : (uint8_t)random_between(random, 1, core->ycsb.fields);
}

static uint64_t pick_scan_length(const struct core *core, struct random *random)
{
    if (core->scan_lengths == CORE_ZIPFIAN)
        return core->min_scan + zipf_draw(&core->scan_zipf, random) - 1;
    return random_between(random, core->min_scan, core->max_scan);
}

static void pick_args(struct core_generator *generator, enum core_operation operation,
                      struct core_args *args)
{
    const struct core *core = generator->core;
    struct random *random = &generator->random;
    bool inserts = operation == CORE_INSERT;
    uint64_t number = inserts ? new_number(generator, generator->worker, generator->inserted++)
                              : pick_record(generator);
    ycsb_put_key(&core->ycsb, args->key, number);
    args->read_field = pick_field(core, random, core->read_all_fields);
    args->write_field = pick_field(core, random, core->write_all_fields || inserts);
    args->value =
        (uint32_t)(operation == CORE_SCAN ? pick_scan_length(core, random) : random_next(random));
}

void core_generate(struct generator *opaque, taurus_request *requests, size_t count, uint8_t *args)
{
    struct core_generator *generator = (struct core_generator *)opaque;
    struct core *core = generator->core;
    /* The requests of earlier calls have run. Pairs with the acquire in inserts_of. */
    if (generator->published != generator->inserted) {
        generator->published = generator->inserted;
        atomic_store_explicit(&core->inserted[generator->worker].count, generator->inserted,
                              memory_order_release);
    }
    for (size_t i = 0; i < count; i++, args += sizeof(struct core_args)) {
        enum core_operation operation = pick_operation(core, &generator->random);
        pick_args(generator, operation, (struct core_args *)args);
        requests[i] = (taurus_request){.procedure = core->procedures[operation],
                                       .size = sizeof(struct core_args),
                                       .args = args,
                                       .tag = operation};
    }
}

struct generator *core_new_generator(struct workload *workload, uint32_t worker, uint32_t workers)
{
    struct core *core = (struct core *)workload;
    struct core_generator *generator = memory_lines(sizeof *generator);
    if (!generator)
        return NULL;
    uint64_t earlier = core->earlier.count, old = core->ycsb.loaded + earlier;
    double room = 2 * (double)workload->client.txns * core->shares[CORE_INSERT];
    *generator = (struct core_generator){
        .core = core,
        .random = ycsb_worker_random(&core->ycsb, worker),
        .worker = worker,
        .workers = workers,
        .old = old,
        .turn = worker,
        .next = earlier ? core->earlier.items[earlier - 1] + 1 : core->ycsb.records,
        .expected = old + (room < YCSB_MAX_RECORDS ? (uint64_t)room : YCSB_MAX_RECORDS),
    };
    return (struct generator *)generator;
}

enum status core_resume(struct workload *workload, taurus_db *db, struct failure *failure)
{
    struct core *core = (struct core *)workload;
    const struct ycsb *ycsb = &core->ycsb;
    assert(core->earlier.count == 0);
    TRY(numbers_add(&core->earlier, ycsb, db, ycsb->table, ycsb->records, failure));
    return numbers_add(&core->earlier, ycsb, db, ycsb->deleted, ycsb->records, failure);
}
