/*
 * A program that is not rundb, and makes databases for test_other_programs.py to look into.
 *
 *     other_program DIR STEP...
 *
 * It takes the steps in turn. It closes without a checkpoint, unless the last one is "close". A
 * fixture was written with its definitions and its procedure, so those stay as they are.
 */
#include "system/taurus.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define LARGE_BYTES (3 << 20)

struct user {
    taurus_value email, photo;
    int32_t balance;
    char _tag[2];
};

static const char *const odd_names[] = {
    "../up",       "..",
    "a/b",         "a%2Fb",
    "a.b",         "Users",
    "-rf",         "=1+1",
    "\"q\",\n",    "\x1b[2J\xc2\x9b",
    "\xff",        "\xfe",
    "caf\xc3\xa9", "///////////////////////////////////////////////////////////////"};

static taurus_db *db;
static taurus_worker *worker;
static taurus_table users, pairs, words, bare, partly, ids, odd[COUNT(odd_names)];
static taurus_procedure add_user;

static void must(taurus_status status)
{
    if (status == TAURUS_OK)
        return;
    fprintf(stderr, "%s: %s %s\n", taurus_status_name(status), taurus_error(db),
            worker ? taurus_worker_error(worker) : "");
    exit(EXIT_FAILURE);
}

static taurus_status put_user(taurus_txn *txn, uint64_t id, struct user given)
{
    uint8_t key[8];
    struct user user;
    memset(&user, 0, sizeof user);
    user.email = given.email;
    user.photo = given.photo;
    user.balance = given.balance;
    memcpy(user._tag, given._tag, sizeof user._tag);
    taurus_put_key(key, sizeof key, id);
    return taurus_put(txn, users, key, &user);
}

static taurus_status add_late_user(taurus_txn *txn, const void *args, size_t size, void *context)
{
    (void)args, (void)size, (void)context;
    return put_user(txn, 9, (struct user){.email = taurus_text("late")});
}

static taurus_status load_bare(taurus_loading *loading, const void *params, size_t size,
                               uint32_t part, uint32_t parts, void *context)
{
    (void)params, (void)size, (void)parts, (void)context;
    return part == 0 ? taurus_load_row(loading, bare, "ld", "abc") : TAURUS_OK;
}

static taurus_table define_table(const char *name, uint32_t key_size, uint32_t row_size,
                                 const taurus_column *columns, uint32_t count)
{
    taurus_table table;
    taurus_table_def def = {.name = name,
                            .key_size = key_size,
                            .row_size = row_size,
                            .ordered = key_size == TAURUS_VARYING,
                            .columns = columns,
                            .column_count = count};
    must(taurus_define_table(db, &def, &table));
    return table;
}

static void define(void)
{
    const taurus_column of_users[] = {
        {.name = "id", .type = TAURUS_UINT, .size = 8, .in_key = true},
        TAURUS_COLUMN(struct user, email, TAURUS_STRING),
        TAURUS_COLUMN(struct user, photo, TAURUS_BLOB),
        TAURUS_COLUMN(struct user, balance, TAURUS_INT),
        TAURUS_COLUMN(struct user, _tag, TAURUS_TEXT)};
    const taurus_column of_words[] = {
        {.name = "word", .type = TAURUS_STRING, .size = sizeof(taurus_value), .in_key = true},
        {.name = "sense",
         .type = TAURUS_STRING,
         .size = sizeof(taurus_value),
         .zero_is_null = true}};
    const taurus_column of_partly[] = {
        {.name = "(key)", .type = TAURUS_UINT, .size = 1, .in_key = true},
        {.name = "middle", .type = TAURUS_TEXT, .offset = 1, .size = 1}};
    users = define_table("users", 8, sizeof(struct user), of_users, COUNT(of_users));
    words = define_table("words", TAURUS_VARYING, TAURUS_VARYING, of_words, COUNT(of_words));
    pairs = define_table("pairs", TAURUS_VARYING, TAURUS_VARYING, NULL, 0);
    bare = define_table("bare", 2, 3, NULL, 0);
    partly = define_table("partly", 2, 3, of_partly, COUNT(of_partly));
    for (size_t i = 0; i < COUNT(odd_names); i++) {
        taurus_column column = {
            .name = odd_names[i], .type = TAURUS_UINT, .size = 1, .in_key = true};
        odd[i] = define_table(odd_names[i], 1, 0, &column, 1);
    }
    const taurus_index_column order[] = {{"email", false}, {"balance", true}};
    taurus_index_def index = {.name = "by_email",
                              .table = users,
                              .columns = order,
                              .column_count = COUNT(order),
                              .unique = true};
    must(taurus_add_index(db, &index, &(taurus_table){0}));
    must(taurus_define_sequence(db, "ids", &ids));
    must(taurus_define_procedure(db,
                                 &(taurus_procedure_def){.name = "add\x1b[2J",
                                                         .run = add_late_user,
                                                         .flags = TAURUS_DETERMINISTIC},
                                 &add_user));
    must(taurus_define_loader(
        db, &(taurus_loader_def){.name = "bare", .run = load_bare, .repeatable = true}));
}

static void write_rows(void)
{
    static char large[LARGE_BYTES];
    const taurus_value empty = {0}, binary = {"\0\xff", 2}, word = taurus_text("tea");
    taurus_txn *txn;
    must(taurus_begin(worker, &txn));
    must(put_user(txn, 1, (struct user){taurus_text("a,\"b\"\r\n"), binary, -5, {'x', 'y'}}));
    must(put_user(txn, 2, (struct user){taurus_text("=1+1"), {large, sizeof large}, 7, ""}));
    must(put_user(txn, 3, (struct user){empty, empty, 0, ""}));
    must(taurus_put(txn, words, &word, &empty));
    must(taurus_put(txn, words, &empty, &word));
    must(taurus_put(txn, pairs, &binary, &word));
    must(taurus_put(txn, bare, "k1", "row"));
    must(taurus_put(txn, partly, "\1\2", "xyz"));
    for (size_t i = 0; i < COUNT(odd_names); i++)
        must(taurus_put(txn, odd[i], &(uint8_t){(uint8_t)i}, ""));
    must(taurus_next_value(txn, ids, &(uint64_t){0}));
    must(taurus_commit(txn));
}

static void edit_rows(void)
{
    const taurus_value word = taurus_text("tea");
    taurus_txn *txn;
    uint64_t id;
    must(taurus_begin(worker, &txn));
    must(taurus_next_value(txn, ids, &id));
    char email[32];
    snprintf(email, sizeof email, "edited %llu", (unsigned long long)id);
    must(put_user(txn, 3, (struct user){taurus_text(email), word, -(int32_t)id, ""}));
    taurus_status status = taurus_delete(txn, words, &word);
    must(status == TAURUS_NOT_FOUND ? taurus_put(txn, words, &word, &word) : status);
    must(taurus_commit(txn));
}

static void take_step(const char *step)
{
    if (strcmp(step, "close") == 0)
        return;
    if (strcmp(step, "load") == 0) {
        must(taurus_load(db, "bare", "", 0));
        return;
    }
    must(taurus_worker_open(db, NULL, NULL, &worker));
    if (strcmp(step, "write") == 0)
        write_rows();
    else if (strcmp(step, "edit") == 0)
        edit_rows();
    else if (strcmp(step, "call") == 0)
        must(taurus_call(worker, add_user, "", 0, NULL, 0));
    else
        must(strcmp(step, "checkpoint") == 0 ? taurus_checkpoint(db) : TAURUS_INVALID);
    must(taurus_worker_close(worker));
    worker = NULL;
}

int main(int argc, char **argv)
{
    db = taurus_new();
    if (!db || argc < 2)
        return EXIT_FAILURE;
    must(taurus_set(db, "dir", argv[1]));
    must(taurus_set(db, "application", "shop \x1b[2J\xff\nworkload=ycsb\n"));
    must(taurus_set(db, "checkpoint-on-close", strcmp(argv[argc - 1], "close") ? "off" : "on"));
    define();
    must(taurus_open(db));
    for (int i = 2; i < argc; i++)
        take_step(argv[i]);
    uint64_t digest;
    must(taurus_digest(db, &digest));
    must(taurus_close(db));
    printf("%016llx\n", (unsigned long long)digest);
    taurus_free(db);
    return EXIT_SUCCESS;
}
