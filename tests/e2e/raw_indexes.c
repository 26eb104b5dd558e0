/*
 * A program whose indexes an earlier release treated in another way: raw_indexes DIR MODE.
 * It prints the digest, and then what its indexes give.
 *
 * tests/fixtures/raw-indexes/ has what it left when built with release 1.1 (format 2) and
 * -DWRITE_FIXTURE -DTAURUS_DETERMINISTIC=0. The logs have commands that rest on the old answers.
 */
#include "system/taurus.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct user {
    char login[8];
    int32_t debt, visits;
};

enum { USERS, BY_LOGIN, BY_DEBT, BY_DEBT_DOWN, TALLIES };
enum { JOIN, TALLY };

static taurus_db *db;
static taurus_worker *worker;

static void must(taurus_status status)
{
    if (status == TAURUS_OK)
        return;
    fprintf(stderr, "%s: %s\n", taurus_status_name(status),
            worker ? taurus_worker_error(worker) : taurus_error(db));
    exit(EXIT_FAILURE);
}

struct joining {
    char id;
    struct user user;
} __attribute__((packed));

static taurus_status join(taurus_txn *txn, const void *args, size_t size, void *context)
{
    (void)size, (void)context;
    struct user user;
    memcpy(&user, (const char *)args + offsetof(struct joining, user), sizeof user);
    return taurus_put(txn, USERS, args, &user);
}

static bool append_id(void *ids, const void *key, const void *row)
{
    (void)row;
    ((char *)ids)[strlen(ids)] = *(const char *)key;
    return true;
}

static void append_range(taurus_txn *txn, taurus_table index, const taurus_range *range, char *ids)
{
    taurus_cursor cursor;
    const void *key;
    must(taurus_cursor_open(txn, index, range, &cursor));
    while (taurus_cursor_next(txn, cursor, &key, NULL) == TAURUS_OK)
        append_id(ids, key, NULL);
    append_id(ids, "/", NULL);
}

/* Stores the ids that each index gives, and replies with them. */
static taurus_status tally(taurus_txn *txn, const void *args, size_t size, void *context)
{
    (void)size, (void)context;
    char ids[32] = "", nine[4], zero[4] = {0};
    taurus_value bo = taurus_text("bo");
    taurus_put_key(nine, sizeof nine, 9);
    append_range(txn, BY_LOGIN, &(taurus_range){&bo, &bo, 1, .high_count = 1}, ids);
    append_range(txn, BY_DEBT, NULL, ids);
    must(taurus_scan(txn, BY_DEBT_DOWN, nine, zero, sizeof nine, 0, append_id, ids));
    must(taurus_reply(txn, ids, sizeof ids));
    return taurus_put(txn, TALLIES, args, ids);
}

static void define(void)
{
    taurus_column columns[] = {TAURUS_COLUMN(struct user, login, TAURUS_TEXT),
                               TAURUS_COLUMN(struct user, debt, TAURUS_INT)};
    taurus_index_column login = {"login", false}, debt = {"debt", false}, down = {"debt", true};
    taurus_table_def users = {"users", 1, sizeof(struct user), .columns = columns, 2};
    must(taurus_define_table(db, &users, NULL));
    must(taurus_add_index(db, &(taurus_index_def){"by_login", USERS, &login, 1, .unique = true},
                          NULL));
#ifdef WRITE_FIXTURE /* Only this call of release 1.1 stored an index that sorts an INT as unsigned. */
    must(taurus_define_index(db, "by_debt", USERS, &debt.name, 1, NULL));
#else
    must(taurus_add_index(db, &(taurus_index_def){"by_debt", USERS, &debt, .column_count = 1},
                          NULL));
#endif
    must(taurus_add_index(db, &(taurus_index_def){"by_debt_down", USERS, &down, .column_count = 1},
                          NULL));
    must(taurus_define_table(db, &(taurus_table_def){"tallies", 1, .row_size = 32}, NULL));
    taurus_procedure_def procedures[] = {{"join", 1, join, .flags = TAURUS_DETERMINISTIC},
                                         {"tally", 1, tally, .flags = TAURUS_DETERMINISTIC}};
    for (int i = JOIN; i <= TALLY; i++)
        must(taurus_define_procedure(db, &procedures[i], NULL));
}

static void put(struct joining joining)
{
    taurus_status status = taurus_call(worker, JOIN, &joining, sizeof joining, NULL, 0);
    printf("%c:%s\n", joining.id, taurus_status_name(status));
}

static void print_digest(void)
{
    uint64_t digest;
    must(taurus_digest(db, &digest));
    printf("%016llx\n", (unsigned long long)digest);
}

int main(int argc, char **argv)
{
    if (argc != 3 || !(db = taurus_new()))
        return EXIT_FAILURE;
    must(taurus_set(db, "dir", argv[1]));
    must(taurus_set(db, "logs", "1"));
    must(taurus_set(db, "checkpoint-on-close", "off"));
    if (strcmp(argv[2], "copy") == 0) {
        must(taurus_backup(db, "copy"));
        taurus_free(db);
        return EXIT_SUCCESS;
    }
    must(taurus_set(db, "mode", argv[2]));
    define();
    must(taurus_open(db));
    print_digest();
    if (strcmp(argv[2], "read-only") != 0) {
        must(taurus_worker_open(db, NULL, NULL, &worker));
#ifdef WRITE_FIXTURE
        put((struct joining){'a', {"bo\0rator", 5, 0}});
        put((struct joining){'b', {"bo\0itor", -5, 0}});
        put((struct joining){'c', {"al", 7, 0}});
#else
        put((struct joining){'a', {"bo", 5, 1}});
        put((struct joining){'c', {"bo\0x", 7, 1}});
        put((struct joining){'d', {"bo\0y", 0, 1}});
#endif
        char ids[32];
        must(taurus_call(worker, TALLY, argv[2], 1, ids, sizeof ids));
        puts(ids);
        must(taurus_worker_close(worker));
        worker = NULL;
        print_digest();
    }
    taurus_free(db);
    return EXIT_SUCCESS;
}
