/* The streams of requests that YCSB's settings give. */
#include "benchmarks/properties.h"
#include "benchmarks/ycsb/core.h"
#include "benchmarks/ycsb/values.h"
#include "tests/support/testing.h"
#include "tests/unit/frequencies.h"

#include <stdlib.h>

#define RECORDS 1000
#define DRAWS 200000
#define READS "recordcount=1000\nreadproportion=1\nupdateproportion=0\n"

struct request {
    enum core_operation operation;
    uint64_t number;
    struct core_args args;
};

static struct workload *make(const struct setting *items, size_t count)
{
    struct workload *workload = NULL;
    struct failure failure;
    if (workload_new("ycsb", &(struct settings){.items = items, .count = count}, &workload,
                     &failure))
        fail_msg("%s", failure.message);
    return workload;
}

static struct workload *make_core(const char *text)
{
    struct properties properties = {0};
    struct failure failure;
    assert_int_equal(properties_parse(&properties, "f", text, strlen(text), &failure), STATUS_OK);
    struct workload *workload = make(properties.items, properties.count);
    properties_free(&properties);
    return workload;
}

static struct request next(struct workload *workload, struct generator *generator)
{
    struct request request;
    taurus_request made;
    workload->generate(generator, &made, 1, (uint8_t *)&request.args);
    request.operation = (enum core_operation)made.tag;
    request.number = ycsb_number_of((struct ycsb *)workload, request.args.key);
    return request;
}

/* Which bin a request falls in. */
typedef uint64_t bin_fn(struct request request);

static uint64_t number_of(struct request request)
{
    return request.number;
}

static uint64_t length_of(struct request request)
{
    return request.args.value;
}

static uint64_t operation_of(struct request request)
{
    return request.operation;
}

static uint64_t fields_of(struct request request)
{
    return request.args.read_field * 10U + request.args.write_field;
}

static void tally(const char *text, bin_fn *bin_of, uint64_t counts[RECORDS])
{
    struct workload *workload = make_core(text);
    struct generator *generator = workload->new_generator(workload, 0, 1);
    for (uint32_t i = 0; i < DRAWS; i++) {
        uint64_t bin = bin_of(next(workload, generator));
        assert_in_range(bin, 0, RECORDS - 1);
        counts[bin]++;
    }
    free(generator);
    workload->destroy(workload);
}

static void assert_follows(const char *text, bin_fn *bin_of, const double weights[RECORDS])
{
    uint64_t counts[RECORDS] = {0};
    tally(text, bin_of, counts);
    assert_true(misfit(counts, weights, RECORDS) < MAX_MISFIT);
}

#define ASSERT_FOLLOWS(text, bin_of, weight_of_i)                                                  \
    do {                                                                                           \
        double weights[RECORDS];                                                                   \
        for (int i = 0; i < RECORDS; i++)                                                          \
            weights[i] = (weight_of_i);                                                            \
        assert_follows(text, bin_of, weights);                                                     \
    } while (0)

static void records_follow_their_distribution(void **state)
{
    (void)state;
    ASSERT_FOLLOWS(READS, number_of, 1);
    ASSERT_FOLLOWS(READS "insertstart=100\ninsertcount=50", number_of, i >= 100 && i < 150);
    ASSERT_FOLLOWS(READS "requestdistribution=latest", number_of, pow(RECORDS - i, -0.99));
#define LATEST READS "requestdistribution=latest\nzipfian_const="
    ASSERT_FOLLOWS(LATEST "0", number_of, 1);
    ASSERT_FOLLOWS(LATEST "0.5", number_of, pow(RECORDS - i, -0.5));
    ASSERT_FOLLOWS(LATEST "1", number_of, 1.0 / (RECORDS - i));
    ASSERT_FOLLOWS(READS "requestdistribution=hotspot", number_of, i < 200 ? 0.8 / 200 : 0.2 / 800);
    ASSERT_FOLLOWS(READS "requestdistribution=hotspot\nhotspotdatafraction=0", number_of, 1);
    ASSERT_FOLLOWS(READS "requestdistribution=hotspot\nhotspotdatafraction=1", number_of, 1);
    ASSERT_FOLLOWS(READS "requestdistribution=hotspot\nhotspotopnfraction=1", number_of, i < 200);
}

static void exponential_requests_favour_the_newest(void **state)
{
    (void)state;
#define EXPONENTIAL READS "requestdistribution=exponential\n"
    ASSERT_FOLLOWS(EXPONENTIAL, number_of, pow(0.05, (RECORDS - i) / 857.1428571));
    ASSERT_FOLLOWS(EXPONENTIAL "exponential.percentile=50\nexponential.frac=0.25", number_of,
                   pow(0.5, (RECORDS - i) / 250.0));
    ASSERT_FOLLOWS(EXPONENTIAL "exponential.percentile=0.001\nexponential.frac=100", number_of, 1);
    uint64_t counts[RECORDS] = {0};
    tally(EXPONENTIAL "exponential.percentile=100", number_of, counts);
    assert_int_equal(counts[RECORDS - 1], DRAWS);
}

static void sequential_requests_go_round_the_loaded_records(void **state)
{
    (void)state;
    enum { WORKERS = 3 };
    struct workload *workload =
        make_core(READS "requestdistribution=sequential\ninsertstart=100\ninsertcount=7");
    for (uint32_t worker = 0; worker < WORKERS; worker++) {
        struct generator *generator = workload->new_generator(workload, worker, WORKERS);
        for (uint32_t turn = worker; turn < 50; turn += WORKERS)
            assert_int_equal(next(workload, generator).number, 100 + turn % 7);
        free(generator);
    }
    workload->destroy(workload);
}

/* Ten billion ranks weigh `total`. Those past the first million fall about evenly. */
static void assert_scatters(const char *text, double theta, double total)
{
    double weights[RECORDS] = {0}, rest = total;
    for (uint64_t rank = 1; rank <= 1000000; rank++) {
        double weight = pow((double)rank, -theta);
        weights[random_scale(random_mix(rank), RECORDS)] += weight;
        rest -= weight;
    }
    for (size_t i = 0; i < RECORDS; i++)
        weights[i] += rest / RECORDS;
    assert_follows(text, number_of, weights);
}

static void zipfian_scatters_ten_billion_ranks(void **state)
{
    (void)state;
    assert_scatters(READS "requestdistribution=zipfian", 0.99, 26.469);
    assert_scatters(READS "requestdistribution=zipfian\nzipfian_const=0.9", 0.9, 90.570);
    assert_scatters(READS "requestdistribution=zipfian\nzipfian_const=1.2", 1.2, 5.5416);
}

/* The first of two workers does nearly all the inserts, and the second still reaches every record. */
static void a_flat_latest_keeps_up_with_the_inserts_of_others(void **state)
{
    (void)state;
    struct workload *workload = make_core("recordcount=2\nreadproportion=1\nupdateproportion=0\n"
                                          "insertproportion=0.001\nrequestdistribution=latest\n"
                                          "zipfian_const=0");
    struct generator *busy = workload->new_generator(workload, 0, 2);
    struct generator *idle = workload->new_generator(workload, 1, 2);
    for (uint32_t inserts = 0; inserts < 100;)
        inserts += next(workload, busy).operation == CORE_INSERT;
    uint64_t oldest = 0;
    for (uint32_t i = 0; i < 5000; i++) {
        struct request request = next(workload, idle);
        oldest += request.operation == CORE_READ && request.number == 2;
    }
    assert_in_range(oldest, 20, 80); /* about one in a hundred */
    free(busy);
    free(idle);
    workload->destroy(workload);
}

static void operations_fields_and_scans_follow_their_settings(void **state)
{
    (void)state;
    assert_follows("recordcount=10", operation_of, (const double[RECORDS]){0.95, 0.05});
    assert_follows("readproportion=1\nupdateproportion=2\ninsertproportion=3\nscanproportion=4\n"
                   "readmodifywriteproportion=5\ndeleteproportion=6",
                   operation_of, (const double[RECORDS]){1, 2, 3, 4, 5, 6});
    ASSERT_FOLLOWS("recordcount=1000\nreadproportion=0\nupdateproportion=0\ndeleteproportion=1\n"
                   "requestdistribution=latest",
                   number_of, pow(RECORDS - i, -0.99));
    ASSERT_FOLLOWS("fieldcount=3", fields_of, i >= 1 && i <= 3);
    ASSERT_FOLLOWS("fieldcount=2\nreadallfields=false\nwriteallfields=true", fields_of,
                   i == 10 || i == 20);
#define SCANS "readproportion=0\nupdateproportion=0\nscanproportion=1\nmaxscanlength=100\n"
    ASSERT_FOLLOWS(SCANS, length_of, i >= 1 && i <= 100);
    ASSERT_FOLLOWS(SCANS "minscanlength=10\nscanlengthdistribution=zipfian", length_of,
                   i >= 10 && i <= 100 ? pow(i - 9, -0.99) : 0);
}

/* Three workers run at different speeds. */
static void assert_inserts_are_shared(const char *text)
{
    enum { WORKERS = 3, STEPS = 20000 };
    struct workload *workload = make_core(text);
    struct generator *generators[WORKERS];
    uint8_t inserter[RECORDS + WORKERS * STEPS] = {0}; /* 1 + the worker */
    uint64_t reads_of_others = 0;
    for (uint32_t worker = 0; worker < WORKERS; worker++)
        generators[worker] = workload->new_generator(workload, worker, WORKERS);
    for (uint32_t step = 0; step < STEPS; step++) {
        uint8_t worker = (uint8_t)(step % 4 % WORKERS);
        struct request request = next(workload, generators[worker]);
        assert_in_range(request.number, 0, COUNT_OF(inserter) - 1);
        bool exists = request.number < RECORDS || inserter[request.number];
        assert_true(exists == (request.operation != CORE_INSERT));
        if (!exists)
            inserter[request.number] = 1 + worker;
        reads_of_others += request.number >= RECORDS && inserter[request.number] != 1 + worker;
    }
    assert_true(reads_of_others > STEPS / 20);
    for (uint32_t worker = 0; worker < WORKERS; worker++)
        free(generators[worker]);
    workload->destroy(workload);
}

static void inserts_are_unique_and_no_request_misses(void **state)
{
    (void)state;
    assert_inserts_are_shared(READS "insertproportion=0.2\nrequestdistribution=latest");
    assert_inserts_are_shared(LATEST "0.3\ninsertproportion=0.2");
    assert_inserts_are_shared(READS "insertproportion=0.2\nrequestdistribution=exponential");
    assert_inserts_are_shared(READS "insertproportion=0.2\nrequestdistribution=zipfian\n"
                                    "operationcount=20000\ninsertorder=ordered");
}

static uint32_t row_of(const uint8_t *access)
{
    return access[1] | access[2] << 8 | (uint32_t)access[3] << 16;
}

static void the_papers_requests_follow_their_settings(void **state)
{
    (void)state;
    static const struct setting items[] = {{"rows", "1000", "--rows", false},
                                           {"accesses", "100", "--accesses", false},
                                           {"theta", "1.2", "--theta", false},
                                           {"read-share", "0.7", "--read-share", false},
                                           {"fields", "3", "--fields", false}};
    struct workload *workload = make(items, COUNT_OF(items));
    struct generator *generator = workload->new_generator(workload, 0, 1);
    uint64_t rows[RECORDS] = {0}, actions[4] = {0};
    uint8_t args[2 + 100 * 4];
    assert_int_equal(workload->max_args, sizeof args);
    for (uint32_t i = 0; i < DRAWS / 100; i++) {
        workload->generate(generator, &(taurus_request){0}, 1, args);
        for (const uint8_t *access = args + 2; access < args + sizeof args; access += 4) {
            uint32_t row = row_of(access);
            assert_true(row < RECORDS && access[0] < COUNT_OF(actions));
            rows[row]++;
            actions[access[0]]++;
        }
    }
    double weights[RECORDS];
    for (int i = 0; i < RECORDS; i++)
        weights[i] = pow(i + 1, -1.2);
    assert_true(misfit(rows, weights, RECORDS) < MAX_MISFIT);
    assert_true(misfit(actions, (const double[]){0.7, 0.1, 0.1, 0.1}, 4) < MAX_MISFIT);
    free(generator);
    workload->destroy(workload);
}

static void a_worker_keeps_to_its_partition_but_for_the_cross_share(void **state)
{
    (void)state;
    enum { PARTITIONS = 4, HOME = 1 };
    static const struct setting items[] = {{"rows", "4003", "--rows", false},
                                           {"accesses", "3", "--accesses", false},
                                           {"partitions", "4", "--partitions", false},
                                           {"cross-share", "0.3", "--cross-share", false}};
    struct workload *workload = make(items, COUNT_OF(items));
    struct generator *generator = workload->new_generator(workload, PARTITIONS + HOME, 8);
    uint64_t ranks[RECORDS] = {0}, seconds[PARTITIONS] = {0};
    for (uint32_t i = 0; i < DRAWS; i++) {
        uint8_t args[2 + 3 * 4];
        workload->generate(generator, &(taurus_request){0}, 1, args);
        uint32_t first = row_of(args + 2), middle = row_of(args + 6), last = row_of(args + 10);
        assert_int_equal(middle % PARTITIONS, HOME);
        assert_int_equal(first % PARTITIONS, last % PARTITIONS);
        assert_in_range(last, 0, PARTITIONS * RECORDS - 1);
        seconds[last % PARTITIONS]++;
        ranks[last / PARTITIONS]++;
    }
    double weights[RECORDS];
    for (int i = 0; i < RECORDS; i++)
        weights[i] = pow(i + 1, -0.6);
    assert_true(misfit(ranks, weights, RECORDS) < MAX_MISFIT);
    assert_true(misfit(seconds, (const double[]){0.1, 0.7, 0.1, 0.1}, PARTITIONS) < MAX_MISFIT);
    free(generator);
    workload->destroy(workload);
}

static void assert_batches_do_not_matter(struct workload *workload)
{
    enum { COUNT = 100, MAX_ARGS = 16 };
    taurus_request requests[COUNT];
    uint8_t args[3][COUNT * MAX_ARGS] = {0};
    assert_in_range(workload->max_args, 1, MAX_ARGS);
    struct generator *whole = workload->new_generator(workload, 0, 2);
    struct generator *single = workload->new_generator(workload, 0, 2);
    struct generator *other = workload->new_generator(workload, 1, 2);
    workload->generate(whole, requests, COUNT, args[0]);
    for (size_t i = 0; i < COUNT; i++)
        workload->generate(single, requests, 1, args[1] + i * workload->max_args);
    workload->generate(other, requests, COUNT, args[2]);
    assert_memory_equal(args[0], args[1], sizeof args[0]);
    assert_memory_not_equal(args[0], args[2], sizeof args[0]);
    free(whole);
    free(single);
    free(other);
    workload->destroy(workload);
}

static void a_stream_depends_on_its_worker_and_not_on_batches(void **state)
{
    (void)state;
    assert_batches_do_not_matter(make(NULL, 0));
    assert_batches_do_not_matter(make(&(struct setting){"rows", "500M", "--rows", false}, 1));
    assert_batches_do_not_matter(make_core(READS "insertproportion=1\nrequestdistribution=latest"));
}

/* The vector code against its definition, at each size and alignment. */
static void values_are_summed_and_made_bytewise(void **state)
{
    (void)state;
    uint8_t whole[300], part[sizeof whole + 8];
    value_fill(whole, sizeof whole, RANDOM_STEP);
    uint64_t sum = 0;
    for (size_t size = 0; size < sizeof whole; size++) {
        uint8_t *start = part + size % 8;
        memset(part, 0xff, sizeof part);
        value_fill(start, size, RANDOM_STEP);
        assert_memory_equal(start, whole, size);
        assert_int_equal(start[size], 0xff);
        assert_int_equal(value_sum(start, size), sum);
        assert_in_range(whole[size], '0', 'o');
        sum += (uint64_t)whole[size] << size % 8 * 8;
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(records_follow_their_distribution),
        cmocka_unit_test(exponential_requests_favour_the_newest),
        cmocka_unit_test(sequential_requests_go_round_the_loaded_records),
        cmocka_unit_test(zipfian_scatters_ten_billion_ranks),
        cmocka_unit_test(a_flat_latest_keeps_up_with_the_inserts_of_others),
        cmocka_unit_test(operations_fields_and_scans_follow_their_settings),
        cmocka_unit_test(inserts_are_unique_and_no_request_misses),
        cmocka_unit_test(the_papers_requests_follow_their_settings),
        cmocka_unit_test(a_worker_keeps_to_its_partition_but_for_the_cross_share),
        cmocka_unit_test(a_stream_depends_on_its_worker_and_not_on_batches),
        cmocka_unit_test(values_are_summed_and_made_bytewise),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
