/*
 * The order in which a worker runs a batch. A request here loses as often as its arguments say, by
 * asking to be run again, so one thread is enough to see what happens after a conflict.
 */
#include "system/worker/aside.h"
#include "tests/support/must.h"
#include "tests/support/pause.h"
#include "tests/support/scratch.h"
#include "tests/support/testing.h"

#include <pthread.h>
#include <unistd.h>

#define MOST_REQUESTS 600
#define CLIENTS 4
#define HOT_KEY 0 /* its hash is 0, which must not pass for no row */
#define HANG_SECONDS 120

/* Adds one to a counter, and replies with bytes that all hold its place. */
struct job {
    struct client *client;
    uint64_t key;
    uint32_t place, losses, reply_size;
    bool fails;
};

struct client {
    taurus_worker *worker;
    struct job jobs[MOST_REQUESTS];
    uint32_t runs[MOST_REQUESTS];
    uint32_t ended[MOST_REQUESTS], ended_count; /* places, if nothing else conflicts */
    uint32_t heard[MOST_REQUESTS], heard_count;
    uint64_t most_in_flight;
};

struct stage {
    void *root;
    taurus_db *db;
    struct client clients[CLIENTS];
};

static taurus_status run_job(taurus_txn *txn, const void *args, size_t size, void *context)
{
    (void)size, (void)context;
    struct job job;
    memcpy(&job, args, sizeof job);
    struct client *client = job.client;
    uint64_t *total;
    taurus_status status = taurus_update(txn, 0, &job.key, 0, 8, (void **)&total, NULL);
    if (status != TAURUS_OK || client->runs[job.place]++ < job.losses)
        return status != TAURUS_OK ? status : TAURUS_CONFLICT;
    if (job.fails)
        return taurus_read(txn, TAURUS_MAX_TABLES, NULL, NULL);
    ++*total;
    client->ended[client->ended_count++ % MOST_REQUESTS] = job.place;
    client->most_in_flight =
        max_u64(client->most_in_flight, client->ended_count - client->heard_count);
    uint8_t reply[TAURUS_MAX_RESULT];
    memset(reply, (uint8_t)job.place, job.reply_size);
    return taurus_reply(txn, reply, job.reply_size);
}

static void hint_job(taurus_hints *hints, const void *args, size_t size, void *context)
{
    (void)size, (void)context;
    taurus_hint(hints, 0, (const char *)args + offsetof(struct job, key), 0, 8);
}

static void hear(void *context, const taurus_outcome *outcomes, size_t count)
{
    struct client *client = context;
    for (const taurus_outcome *outcome = outcomes; outcome < outcomes + count; outcome++) {
        const uint8_t *reply = outcome->result;
        MUST(outcome->status == TAURUS_OK && outcome->wrote && outcome->tag < MOST_REQUESTS);
        MUST(outcome->result_size == client->jobs[outcome->tag].reply_size);
        MUST(reply[0] == (uint8_t)outcome->tag &&
             !memcmp(reply, reply + 1, outcome->result_size - 1));
        client->heard[client->heard_count++] = (uint32_t)outcome->tag;
    }
}

static taurus_status load_counters(taurus_loading *loading, const void *params, size_t size,
                                   uint32_t part, uint32_t parts, void *context)
{
    (void)params, (void)size, (void)context;
    for (uint64_t key = part; key <= MOST_REQUESTS; key += parts)
        MUST(taurus_load_row(loading, 0, &key, &(uint64_t){0}) == TAURUS_OK);
    return TAURUS_OK;
}

/* Each job has a row of its own. */
static void reset(struct client *client)
{
    *client = (struct client){.worker = client->worker};
    for (uint32_t i = 0; i < MOST_REQUESTS; i++)
        client->jobs[i] = (struct job){client, .key = i + 1, .place = i, .reply_size = 8};
}

/* The options are names and values in turn, and end with NULL. */
static struct client *open_with(struct stage *stage, const char *const *options)
{
    taurus_db *db = stage->db = taurus_new();
    MUST(db && taurus_set(db, "dir", scratch_path(&stage->root, "db").text) == TAURUS_OK);
    MUST(taurus_set(db, "threads", "1") == TAURUS_OK);
    MUST(taurus_set(db, "memory-limit", "64M") == TAURUS_OK);
    (void)taurus_set(db, "log-buffer", "256K"); /* not without a log */
    for (; *options; options += 2)
        MUST(taurus_set(db, options[0], options[1]) == TAURUS_OK);
    taurus_table_def table = {.name = "counters", .key_size = 8, .row_size = 8};
    taurus_procedure_def job = {.name = "job", .run = run_job, .hint = hint_job};
    taurus_loader_def loader = {.name = "counters", .run = load_counters, .repeatable = true};
    MUST(!taurus_define_table(db, &table, NULL) && !taurus_define_procedure(db, &job, NULL));
    MUST(!taurus_define_loader(db, &loader) && !taurus_open(db));
    MUST(!taurus_load(db, "counters", "", 0));
    for (struct client *client = stage->clients; client < stage->clients + CLIENTS; client++) {
        MUST(taurus_worker_open(db, hear, client, &client->worker) == TAURUS_OK);
        reset(client);
    }
    return stage->clients;
}

#define OPEN_IN_ANY_ORDER(state, ...)                                                              \
    open_with(*(state), (const char *const[]){"run-order", "any-order", ##__VA_ARGS__, NULL})

static int set_up(void **state)
{
    struct stage *stage = *state = must_allocate(sizeof *stage);
    alarm(HANG_SECONDS);
    return scratch_set_up(&stage->root);
}

static int tear_down(void **state)
{
    struct stage *stage = *state;
    taurus_free(stage->db);
    pause_reset();
    int result = scratch_tear_down(&stage->root);
    free(stage);
    return result;
}

/* Submits the first so many jobs, and waits for their acknowledgements. */
static taurus_status submit(struct client *client, uint32_t count)
{
    taurus_request requests[MOST_REQUESTS];
    for (uint32_t i = 0; i < count; i++)
        requests[i] = (taurus_request){0, sizeof(struct job), &client->jobs[i], i};
    taurus_status status = taurus_submit(client->worker, requests, count);
    MUST(taurus_wait(client->worker, TAURUS_FOREVER) == TAURUS_OK);
    return status;
}

static bool is_in_order(const uint32_t *places, uint32_t count, uint32_t expected)
{
    for (uint32_t i = 0; i < count; i++)
        if (places[i] != i)
            return false;
    return count == expected;
}

#define assert_places(places, count, ...)                                                          \
    do {                                                                                           \
        const uint32_t expected_[] = {__VA_ARGS__};                                                \
        assert_int_equal(count, COUNT_OF(expected_));                                              \
        for (size_t i_ = 0; i_ < COUNT_OF(expected_); i_++)                                        \
            assert_int_equal((places)[i_], expected_[i_]);                                         \
    } while (0)

static uint64_t stat_of(void **state, const char *name)
{
    uint64_t value;
    MUST(taurus_stat(((struct stage *)*state)->db, name, &value) == TAURUS_OK);
    return value;
}

static void by_default_a_loser_keeps_its_place(void **state)
{
    struct client *client = open_with(*state, (const char *const[]){NULL});
    client->jobs[1].losses = 3;
    assert_int_equal(submit(client, 4), TAURUS_OK);
    assert_places(client->ended, client->ended_count, 0, 1, 2, 3);
    assert_int_equal(stat_of(state, "aborts"), 3);
}

static void a_loser_runs_later_and_is_acknowledged_in_its_place(void **state)
{
    struct client *client = OPEN_IN_ANY_ORDER(state);
    client->jobs[1].losses = 1;
    client->jobs[3].losses = 30; /* far more than it is set aside for */
    assert_int_equal(submit(client, 6), TAURUS_OK);
    assert_places(client->ended, client->ended_count, 0, 2, 4, 5, 1, 3);
    assert_places(client->heard, client->heard_count, 0, 1, 2, 3, 4, 5);
    assert_int_equal(stat_of(state, "aborts"), 31);
    assert_int_equal(taurus_not_run(client->worker, NULL, 0), 0);
}

static void acknowledgements_in_any_order_come_once_each(void **state)
{
    struct client *client = OPEN_IN_ANY_ORDER(state, "acknowledge", "any-order");
    for (uint32_t i = 0; i < MOST_REQUESTS; i += 7)
        client->jobs[i].losses = 1 + i % 3;
    assert_int_equal(submit(client, MOST_REQUESTS), TAURUS_OK);
    bool is_heard[MOST_REQUESTS] = {0};
    assert_int_equal(client->heard_count, MOST_REQUESTS);
    for (uint32_t i = 0; i < MOST_REQUESTS; i++) {
        assert_false(is_heard[client->heard[i]]);
        is_heard[client->heard[i]] = true;
    }
}

static void a_loser_is_overtaken_by_less_than_a_window(void **state)
{
    struct client *client = OPEN_IN_ANY_ORDER(state);
    client->jobs[5].losses = 1;
    assert_int_equal(submit(client, MOST_REQUESTS), TAURUS_OK);
    assert_int_equal(client->ended[5 + WINDOW_REQUESTS - 1], 5);
    assert_true(is_in_order(client->heard, client->heard_count, MOST_REQUESTS));
}

static void those_set_aside_count_as_in_flight(void **state)
{
    struct client *client = OPEN_IN_ANY_ORDER(state, "in-flight", "8");
    for (uint32_t i = 0; i < 40; i += 3)
        client->jobs[i].losses = 1;
    assert_int_equal(submit(client, 40), TAURUS_OK);
    assert_int_equal(client->most_in_flight, 8);
    assert_true(is_in_order(client->heard, client->heard_count, 40));
}

static void replies_that_overfill_the_ring_behind_a_loser_arrive_whole(void **state)
{
    struct client *client = OPEN_IN_ANY_ORDER(state);
    for (uint32_t i = 0; i < 300; i++) {
        client->jobs[i].reply_size = TAURUS_MAX_RESULT;
        client->jobs[i].losses = i >= 3 && i < 200;
    }
    assert_int_equal(submit(client, 300), TAURUS_OK);
    assert_true(is_in_order(client->heard, client->heard_count, 300));
}

static void a_failure_says_which_requests_have_not_run(void **state)
{
    struct client *client = OPEN_IN_ANY_ORDER(state);
    size_t places[8];
    client->jobs[1].losses = 1;
    client->jobs[3].fails = true;
    assert_int_equal(submit(client, 6), TAURUS_INVALID);
    assert_places(client->heard, client->heard_count, 0, 2);
    assert_places(places, taurus_not_run(client->worker, places, 8), 3, 1, 4, 5);
    assert_int_equal(taurus_submitted(client->worker), 2);

    reset(client);
    client->jobs[0].losses = 2;
    client->jobs[2].losses = client->jobs[4].losses = 1;
    client->jobs[2].fails = true;
    assert_int_equal(submit(client, 6), TAURUS_INVALID);
    assert_places(client->heard, client->heard_count, 1, 3, 5);
    assert_places(places, taurus_not_run(client->worker, places, 8), 2, 0, 4);
    places[1] = 99;
    assert_int_equal(taurus_not_run(client->worker, places, 1), 3);
    assert_int_equal(places[1], 99);

    taurus_request refused[] = {{0, sizeof(struct job), client->jobs, 0}, {.procedure = 9}};
    assert_int_equal(taurus_submit(client->worker, refused, 2), TAURUS_INVALID);
    assert_places(places, taurus_not_run(client->worker, places, 8), 1, 0);

    reset(client);
    assert_int_equal(submit(client, 6), TAURUS_OK);
    assert_true(is_in_order(client->heard, client->heard_count, 6));
    assert_int_equal(taurus_not_run(client->worker, places, 8), 0);
}

/* Every other job is for one row, and the first two of those make it hot. */
static void aim_at_hot_row(struct client *client)
{
    for (uint32_t i = 0; i < MOST_REQUESTS; i += 2)
        client->jobs[i].key = HOT_KEY;
    client->jobs[0].losses = client->jobs[2].losses = 1;
}

static void requests_for_a_hot_row_run_back_to_back(void **state)
{
    struct client *client = OPEN_IN_ANY_ORDER(state);
    aim_at_hot_row(client);
    client->jobs[50].losses = 30; /* so it has to leave its pile */
    assert_int_equal(submit(client, 100), TAURUS_OK);
    for (uint32_t i = 60; i < 100; i++)
        assert_int_equal(client->jobs[client->ended[i]].key, HOT_KEY);
    assert_int_equal(client->ended[99], 50);
    /* The first is a mere loser, and a few more were prefetched before the row was hot. */
    assert_int_equal(stat_of(state, "piled_txns"), 50 - 1 - PREFETCH_LEAD / 2 - 1);
    assert_true(is_in_order(client->heard, client->heard_count, 100));

    /* Nobody else wants the row, so it has cooled. */
    reset(client);
    aim_at_hot_row(client);
    client->jobs[0].losses = client->jobs[2].losses = 0;
    assert_int_equal(submit(client, 100), TAURUS_OK);
    assert_true(is_in_order(client->ended, client->ended_count, 100));
}

static void *submit_and_be_held(void *client)
{
    pause_name_thread(1);
    MUST(submit(client, 40) == TAURUS_OK);
    return NULL;
}

static void a_claim_whose_holder_is_stuck_stops_nobody(void **state)
{
    struct client *clients = OPEN_IN_ANY_ORDER(state);
    aim_at_hot_row(&clients[0]);
    aim_at_hot_row(&clients[1]);
    pthread_t stuck;
    uint32_t trap = pause_trap((struct trap){"aside.claimed", .thread = 1});
    MUST(pthread_create(&stuck, NULL, submit_and_be_held, &clients[1]) == 0);
    while (!pause_sprung(trap))
        usleep(100);
    assert_int_equal(submit(&clients[0], 40), TAURUS_OK);
    assert_true(stat_of(state, "piled_txns") > 0);
    pause_release(trap);
    MUST(pthread_join(stuck, NULL) == 0);
    assert_true(is_in_order(clients[1].heard, clients[1].heard_count, 40));
}

#define ROUNDS 5

static void *submit_rounds(void *argument)
{
    struct client *client = argument;
    for (uint32_t round = 0; round < ROUNDS; round++) {
        reset(client);
        aim_at_hot_row(client);
        MUST(submit(client, MOST_REQUESTS) == TAURUS_OK);
        MUST(is_in_order(client->heard, client->heard_count, MOST_REQUESTS));
    }
    MUST(taurus_worker_close(client->worker) == TAURUS_OK);
    return NULL;
}

static bool check_counter(void *visited, const void *key, const void *row)
{
    uint64_t number = key_word(key);
    uint64_t jobs = number == HOT_KEY ? MOST_REQUESTS / 2 : number % 2 == 0;
    assert_int_equal(key_word(row), jobs * ROUNDS * CLIENTS);
    ++*(uint32_t *)visited;
    return true;
}

static void workers_that_share_rows_commit_each_request_once(void **state)
{
    struct client *clients = OPEN_IN_ANY_ORDER(state);
    pthread_t threads[CLIENTS];
    for (uint32_t i = 0; i < CLIENTS; i++)
        MUST(pthread_create(&threads[i], NULL, submit_rounds, &clients[i]) == 0);
    for (uint32_t i = 0; i < CLIENTS; i++)
        MUST(pthread_join(threads[i], NULL) == 0);
    uint32_t visited = 0;
    assert_int_equal(taurus_each_row(((struct stage *)*state)->db, 0, check_counter, &visited),
                     TAURUS_OK);
    assert_int_equal(visited, MOST_REQUESTS + 1);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(by_default_a_loser_keeps_its_place),
        TEST(a_loser_runs_later_and_is_acknowledged_in_its_place),
        TEST(acknowledgements_in_any_order_come_once_each),
        TEST(a_loser_is_overtaken_by_less_than_a_window),
        TEST(those_set_aside_count_as_in_flight),
        TEST(replies_that_overfill_the_ring_behind_a_loser_arrive_whole),
        TEST(a_failure_says_which_requests_have_not_run),
        TEST(requests_for_a_hot_row_run_back_to_back),
        TEST(a_claim_whose_holder_is_stuck_stops_nobody),
        TEST(workers_that_share_rows_commit_each_request_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
