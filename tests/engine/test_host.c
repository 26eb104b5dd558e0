/* What the program around the engine may do: change directory, close its streams, fork, idle. */
#include "platform/system_files.h"
#include "tests/engine/bulk.h"
#include "tests/engine/scene.h"
#include "tests/support/must.h"
#include "tests/support/scratch.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#define PUT(key) OP(BULK_UPSERT, SMALL, key, 1)

/* Each test works in a directory of its own, with relative paths. */
static int enter_scratch(void **state)
{
    return scratch_set_up(state) || chdir(*state);
}

static int leave_scratch(void **state)
{
    return chdir("/") || scratch_tear_down(state);
}

static struct bulk *opened_with_a_row(void)
{
    struct bulk *bulk = bulk_new_on_real_files("a");
    bulk_set(bulk, "dir", "b");
    bulk_open(bulk);
    assert_status(bulk_call(bulk, 0, PUT(0)), TAURUS_OK);
    return bulk;
}

static void shell(const char *command)
{
    assert_int_equal(system(command), 0);
}

static void files_follow_the_directory_and_not_its_path(void **state)
{
    (void)state;
    shell("mkdir first other");
    assert_int_equal(chdir("first"), 0);
    struct bulk *bulk = opened_with_a_row();
    assert_int_equal(chdir("../other"), 0);
    shell("mv ../first ../moved && mkdir a b ../first ../first/a ../first/b");
    assert_status(bulk_call(bulk, 1, PUT(1)), TAURUS_OK);
    assert_status(taurus_checkpoint(bulk->db), TAURUS_OK);
    bulk_close(bulk);
    shell("rmdir a b ../first/a ../first/b");

    assert_int_equal(chdir("../moved"), 0);
    bulk_open(bulk);
    assert_int_equal(bulk_rows(bulk, SMALL), 2);
    bulk_free(bulk);
}

/* In some variants the second directory has no log, and is missed all the same. */
static void a_removed_directory_stops_acknowledgements(void **state)
{
    (void)state;
    const char *const removals[] = {
        "rm -r a && cp -a saved/a a", "rm -r b && cp -a saved/b b",
        "rm a/manifest && sleep 0.02 && cp -a saved/a/manifest a",
        "cp b/owner.taurus a/x && mv a/x a/manifest && cp a/manifest saved/a"};
    for (uint32_t i = 0; i < COUNT_OF(removals); i++) {
        struct bulk *bulk = opened_with_a_row();
        shell("mkdir saved && cp -a a b saved");
        shell(removals[i]);
        taurus_status status;
        while ((status = bulk_call(bulk, 0, PUT(1))) == TAURUS_OK) {
        }
        assert_status(status, TAURUS_IO);
        assert_non_null(strstr(taurus_worker_error(bulk->workers[0]), "was removed or replaced"));
        bulk_free(bulk);
        shell(i == 0   ? "diff -r a saved/a"
              : i == 1 ? "diff -r b saved/b"
                       : "cmp a/manifest saved/a/manifest");
        shell("rm -r a b saved");
    }
}

static void *print_to_all_streams(void *stop)
{
    while (!*(_Atomic bool *)stop)
        for (int fd = 0; fd <= STDERR_FILENO; fd++)
            if (write(fd, "chatter", sizeof "chatter") >= 0)
                return stop;
    return NULL;
}

static void no_file_takes_the_place_of_a_closed_stream(void **state)
{
    (void)state;
#ifdef UNDER_TSAN
    skip(); /* it reports the use of a closed descriptor, which is the point */
#endif
    int saved[STDERR_FILENO + 1];
    for (int fd = 0; fd <= STDERR_FILENO; fd++)
        saved[fd] = fcntl(fd, F_DUPFD_CLOEXEC, 100);
    for (int fd = 0; fd <= STDERR_FILENO; fd++)
        close(fd);
    _Atomic bool stop = false;
    pthread_t printer;
    void *printed;
    MUST(pthread_create(&printer, NULL, print_to_all_streams, &stop) == 0);
    struct bulk *bulk = opened_with_a_row();
    MUST(taurus_checkpoint(bulk->db) == TAURUS_OK);
    bool taken = false, still_closed = true;
    for (int fd = 0; fd <= STDERR_FILENO; fd++) {
        /* A thread of the engine may be opening a file, with placeholders in the free places. */
        int flags = fcntl(fd, F_GETFL);
        taken |= flags >= 0 && !(flags & O_PATH);
    }
    bulk_close(bulk);
    for (int fd = 0; fd <= STDERR_FILENO; fd++)
        still_closed &= fcntl(fd, F_GETFD) < 0;
    stop = true;
    MUST(pthread_join(printer, &printed) == 0);
    for (int fd = 0; fd <= STDERR_FILENO; fd++)
        MUST(dup2(saved[fd], fd) == fd && close(saved[fd]) == 0);
    assert_null(printed);
    assert_false(taken);
    assert_true(still_closed);
    bulk_free(bulk);
}

static bool all_calls_fail(struct bulk *bulk)
{
    taurus_db *db = bulk->db;
    taurus_worker *worker;
    uint64_t number;
    const taurus_status statuses[] = {
        bulk_submit(bulk, 0, PUT(9)),
        bulk_call(bulk, 0, PUT(9)),
        taurus_poll(bulk->workers[0]),
        taurus_wait(bulk->workers[0], TAURUS_FOREVER),
        taurus_worker_close(bulk->workers[0]),
        taurus_worker_open(db, NULL, NULL, &worker),
        taurus_checkpoint(db),
        taurus_load(db, "none", NULL, 0),
        taurus_digest(db, &number),
        taurus_each_row(db, SMALL, NULL, NULL),
        taurus_stat(db, "records", &number),
        taurus_set(db, "logs", "1"),
        taurus_probe(db),
        taurus_inspect(db, NULL),
        taurus_open(db),
        taurus_close(db),
    };
    for (uint32_t i = 0; i < COUNT_OF(statuses); i++)
        if (statuses[i] != TAURUS_INVALID)
            return false;
    return strstr(taurus_error(db), "fork") &&
           strstr(taurus_worker_error(bulk->workers[1]), "fork");
}

static void expect_exit_0(pid_t child)
{
    int status;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_int_equal(status, 0);
}

static void a_child_can_do_nothing_with_an_inherited_handle(void **state)
{
    (void)state;
    struct bulk *bulk = opened_with_a_row();
    shell("mkdir saved && cp -a a b saved");
    pid_t child = fork();
    if (!child) {
        bool failed = all_calls_fail(bulk);
        taurus_free(bulk->db);
        _exit(!failed);
    }
    expect_exit_0(child);
    shell("cmp a/manifest saved/a/manifest && test \"$(ls a b)\" = \"$(cd saved && ls a b)\"");
    assert_status(bulk_call(bulk, 0, PUT(1)), TAURUS_OK);
    bulk_close(bulk);
    bulk_open(bulk);
    assert_int_equal(bulk_rows(bulk, SMALL), 2);
    bulk_free(bulk);
}

/* A child that lives until the pipe's other end is closed everywhere. */
static void fork_a_bystander(const int ends[2])
{
    char byte;
    if (fork())
        return;
    close(ends[1]);
    _exit((int)read(ends[0], &byte, 1));
}

static void a_child_holds_no_lock_when_its_parent_closes_or_is_killed(void **state)
{
    (void)state;
    int ends[2], status;
    assert_int_equal(pipe(ends), 0);
    pid_t parent = fork();
    if (!parent) {
        opened_with_a_row();
        fork_a_bystander(ends);
        (void)raise(SIGKILL);
    }
    assert_int_equal(waitpid(parent, &status, 0), parent);
    struct bulk *bulk = opened_with_a_row();
    assert_int_equal(bulk_stat(bulk, "total_writes"), 2);
    fork_a_bystander(ends);
    bulk_close(bulk);
    bulk_open(bulk);
    bulk_free(bulk);
    assert_int_equal(close(ends[0]) | close(ends[1]), 0);
    assert_true(wait(&status) > 0);
}

static void add_wake_ups(void *sum, const char *thread)
{
    char dir[MAX_PATH], name[16] = "";
    (void)snprintf(dir, sizeof dir, "/proc/self/task/%s/comm", thread);
    FILE *file = fopen(dir, "r");
    if (file && fgets(name, sizeof name, file) && !strncmp(name, "taurus-", strlen("taurus-"))) {
        *strrchr(dir, '/') = '\0';
        *(uint64_t *)sum += system_number(dir, "status", "voluntary_ctxt_switches:", 0);
    }
    if (file)
        (void)fclose(file);
}

static uint64_t wake_ups(void)
{
    uint64_t sum = 0;
    assert_int_equal(system_list(AT_FDCWD, "/proc/self/task", add_wake_ups, &sum), 0);
    return sum;
}

/* It has some time to settle. If it never does, the test hangs and the alarm ends it. */
static void an_idle_database_does_not_wake(void **state)
{
    (void)state;
    struct bulk *bulk = bulk_new_on_real_files("a");
    bulk_set(bulk, "delta", "1K");
    bulk_set(bulk, "checkpoint-seconds", "1000");
    bulk_open(bulk);
    assert_status(bulk_call(bulk, 0, PUT(0)), TAURUS_OK);
    assert_true(wake_ups() > 0);
    for (uint64_t before = 0; before != wake_ups(); usleep(150000))
        before = wake_ups();
    bulk_free(bulk);
}

#define HOST_TEST(name) cmocka_unit_test_setup_teardown(name, enter_scratch, leave_scratch)

int main(void)
{
    const struct CMUnitTest tests[] = {
        HOST_TEST(files_follow_the_directory_and_not_its_path),
        HOST_TEST(a_removed_directory_stops_acknowledgements),
        HOST_TEST(no_file_takes_the_place_of_a_closed_stream),
        HOST_TEST(a_child_can_do_nothing_with_an_inherited_handle),
        HOST_TEST(a_child_holds_no_lock_when_its_parent_closes_or_is_killed),
        HOST_TEST(an_idle_database_does_not_wake),
    };
    return scene_run_tests(tests, COUNT_OF(tests), traits().logs);
}
