#include "simulator/timed/contention.h"

#include "simulator/fiber.h"
#include "simulator/timed/accounts.h"
#include "simulator/timed/locks.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define SITES 65536 /* more than a program has that touch shared lines */
#define NAMED_SITES 512

static struct site {
    uintptr_t address;
    uint64_t waited;
} sites[SITES];

void contention_add(void *site, enum time_use use, uint64_t from)
{
    accounts_charge(use, from);
    if (!site || accounts_is_backing_off())
        return;
    size_t i = (uintptr_t)site % SITES;
    while (sites[i].address && sites[i].address != (uintptr_t)site)
        i = (i + 1) % SITES;
    sites[i].address = (uintptr_t)site;
    sites[i].waited += turn.now - from;
}

void contention_forget(void)
{
    memset(sites, 0, sizeof sites);
    accounts_forget();
    locks_forget();
}

static int longer_site(const void *a, const void *b)
{
    const struct site *x = a, *y = b;
    return x->waited != y->waited ? (x->waited < y->waited) - (x->waited > y->waited)
                                  : (x->address > y->address) - (x->address < y->address);
}

static int longer_place(const void *a, const void *b)
{
    const struct contended *x = a, *y = b;
    return x->waited_ns != y->waited_ns
               ? (x->waited_ns < y->waited_ns) - (x->waited_ns > y->waited_ns)
               : strcmp(x->where, y->where);
}

/* addr2line prints each address, and then its place in each inlined function, innermost first. */
static FILE *ask_for_lines(const struct site *worst, size_t count)
{
    static char command[NAMED_SITES * 20 + 64];
    int length = sprintf(command, "addr2line -a -i -e /proc/%d/exe", (int)getpid());
    for (size_t i = 0; i < count; i++)
        length += sprintf(command + length, " %lx", (unsigned long)worst[i].address - 1);
    return popen(command, "re");
}

/* A latch or a counter is better known by the line that uses it. */
static bool says_little(const char *where)
{
    return !*where || *where == '/' || strncmp(where, "platform/", strlen("platform/")) == 0;
}

static size_t read_lines(FILE *answer, const struct site *worst, struct contended *named)
{
    size_t count = 0;
    for (char line[1024]; fgets(line, sizeof line, answer);) {
        line[strcspn(line, " \n")] = '\0';
        const char *where = line;
        while (strncmp(where, "./", 2) == 0)
            where += 2;
        if (strncmp(line, "0x", 2) == 0 && count < NAMED_SITES) {
            named[count] = (struct contended){.waited_ns = worst[count].waited / PS_PER_NS};
            count++;
        } else if (count && says_little(named[count - 1].where)) {
            (void)snprintf(named[count - 1].where, sizeof named->where, "%.127s", where);
        }
    }
    return count;
}

static size_t merge_places(struct contended *named, size_t count)
{
    size_t merged = 0;
    for (size_t i = 0; i < count; i++) {
        size_t same = 0;
        while (same < merged && strcmp(named[same].where, named[i].where) != 0)
            same++;
        if (same < merged)
            named[same].waited_ns += named[i].waited_ns;
        else
            named[merged++] = named[i];
    }
    return merged;
}

enum status contention_worst(struct contended *places, size_t capacity, size_t *count,
                             struct failure *failure)
{
    static struct site worst[SITES];
    static struct contended named[NAMED_SITES];
    memcpy(worst, sites, sizeof sites);
    qsort(worst, SITES, sizeof *worst, longer_site);
    size_t asked = 0;
    while (asked < NAMED_SITES && worst[asked].waited >= PS_PER_NS)
        asked++;
    *count = 0;
    if (!asked)
        return STATUS_OK;
    FILE *answer = ask_for_lines(worst, asked);
    if (!answer)
        return fail_io(failure, "run", "addr2line", errno);
    size_t answered = read_lines(answer, worst, named);
    if (pclose(answer) != 0 || answered != asked)
        return FAIL(failure, STATUS_IO,
                    "addr2line could not name the contended lines" ADVICE "install binutils");
    size_t merged = merge_places(named, answered);
    qsort(named, merged, sizeof *named, longer_place);
    *count = min_u64(merged, capacity);
    memcpy(places, named, *count * sizeof *named);
    return STATUS_OK;
}
