#include "simulator/timed/accounts.h"

#include "simulator/fiber.h"

#include <stdio.h>

#define MOST_NAMES 64

static struct role {
    char name[16];
    uint64_t times[TIME_USES];
} roles[MOST_NAMES];

static struct account {
    struct role *role;
    uint64_t settled;
    enum time_use use; /* USE_RUNNING, or that of the marked wait that it is in */
} accounts[MAX_FIBERS];

static bool counting;

static struct role *role_named(const char *name)
{
    struct role *role = roles;
    while (*role->name && strcmp(role->name, name) != 0)
        if (++role == roles + MOST_NAMES)
            simulator_fail("threads have more than %d names", MOST_NAMES);
    (void)snprintf(role->name, sizeof role->name, "%s", name);
    return role;
}

void accounts_open(const char *thread_name)
{
    accounts[turn.fiber] = (struct account){role_named(thread_name), turn.now, USE_RUNNING};
}

void accounts_close(uint32_t fiber)
{
    accounts[fiber] = (struct account){0};
}

static void settle(struct account *account, enum time_use use, uint64_t until)
{
    if (until <= account->settled)
        return;
    if (account->role && counting)
        account->role->times[use] += until - account->settled;
    account->settled = until;
}

void accounts_charge(enum time_use use, uint64_t from)
{
    struct account *account = &accounts[turn.fiber];
    settle(account, account->use, from);
    settle(account, account->use == USE_RUNNING ? use : account->use, turn.now);
}

bool accounts_is_backing_off(void)
{
    return accounts[turn.fiber].use == USE_BACK_OFF;
}

enum time_use simulated_wait_begin(enum time_use use)
{
    struct account *account = &accounts[turn.fiber];
    enum time_use before = account->use;
    settle(account, before, turn.now);
    account->use = before == USE_RUNNING ? use : before;
    return before;
}

void simulated_wait_end(const enum time_use *before)
{
    struct account *account = &accounts[turn.fiber];
    settle(account, account->use, turn.now);
    account->use = *before;
}

/* No account counts the time before now. */
static void skip_to_now(void)
{
    for (size_t i = 0; i < MAX_FIBERS; i++)
        accounts[i].settled = max_u64(accounts[i].settled, turn.now);
}

void accounts_count(bool on)
{
    counting = on;
    skip_to_now();
}

void accounts_forget(void)
{
    skip_to_now();
    for (size_t i = 0; i < MOST_NAMES; i++)
        memset(roles[i].times, 0, sizeof roles[i].times);
}

void accounts_read(const char *thread_name, uint64_t ns[TIME_USES])
{
    const struct role *role = role_named(thread_name);
    for (size_t use = 0; use < TIME_USES; use++)
        ns[use] = role->times[use] / PS_PER_NS;
}
