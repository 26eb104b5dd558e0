/* A database in a scratch directory, for the tests of the public API. */
#pragma once

#include "system/taurus.h"
#include "tests/support/scratch.h"
#include "tests/support/testing.h"

struct person {
    int32_t age;
    char city[12];
    int64_t coins;
};

enum { PEOPLE, BY_CITY, NOTES };   /* an ordered table, its index on (city, age), a hashed table */
enum { STEP, GIVE, NO_PROCEDURE }; /* procedures */

/* GIVE adds coins to a person, whom it inserts if need be, and replies with the new amount. */
struct gift {
    uint64_t id;
    int64_t coins;
};

struct fixture {
    void *root;
    struct scratch_path dir;
    taurus_db *db;
    taurus_worker *worker;
};

#define API_TEST(name) cmocka_unit_test_setup_teardown(name, fixture_set_up, fixture_tear_down)
int fixture_set_up(void **state);
int fixture_tear_down(void **state);

/* A handle on dir with small buffers and nothing defined. */
taurus_db *bare_handle(const char *dir);

/* Calls taurus_add_index for an index that ascends by these columns, and is not unique. */
taurus_status add_ascending_index(taurus_db *db, const char *name, taurus_table table,
                                  const char *const *columns, uint32_t count, taurus_table *index);

/* The tables and procedures above. */
taurus_table_def people_table(void);
void define_tables(taurus_db *db);
void define_procedures(taurus_db *db);
taurus_db *defined_handle(const char *dir);

/* Opens f->db, made by defined_handle if it is NULL, and takes f->worker. */
void fixture_open(struct fixture *f);
void fixture_close(struct fixture *f);

/* Runs step as a transaction. Recovery cannot repeat it, so a test that reopens must checkpoint. */
typedef taurus_status step_fn(taurus_txn *txn, void *data);
taurus_status run_step(struct fixture *f, step_fn *step, void *data);

int64_t give(taurus_worker *worker, uint64_t id, int64_t coins);
taurus_status insert_person(taurus_txn *txn, uint64_t id, const char *city, int32_t age);
uint64_t stat_of(taurus_db *db, const char *name);
uint64_t rows_in(taurus_db *db, taurus_table table);

void expect_error(taurus_status status, taurus_status expected, const char *message,
                  const char *word, const char *file, int line);

/* The call fails with that status, and the message, read afterwards, holds that word. */
#define assert_error(call, expected, message, word)                                                \
    do {                                                                                           \
        taurus_status status_ = (call);                                                            \
        expect_error(status_, expected, message, word, __FILE__, __LINE__);                        \
    } while (0)
#define assert_db_error(db, call, expected, word)                                                  \
    assert_error(call, expected, taurus_error(db), word)
#define assert_worker_error(worker, call, expected, word)                                          \
    assert_error(call, expected, taurus_worker_error(worker), word)
#define assert_ok(call) assert_string_equal(taurus_status_name(call), taurus_status_name(TAURUS_OK))
