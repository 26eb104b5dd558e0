#include "simulator/timed/locks.h"

#include "simulator/fiber.h"

#include <stdlib.h>

#define SET_BITS 10
#define WAYS 4
#define LOCKS (WAYS << SET_BITS)

/* Nearly every row is touched once and then pushed out, so only one that returns gets its name. */
#define OPENS_BEFORE_NAMING 2

enum mode { FREE, SHARED, EXCLUSIVE, MODES };

static struct lock {
    const uint64_t *word;
    uint64_t reader_bits;
    uint64_t since, times[MODES];
    uint64_t exclusive_holds;
    enum mode mode;
    uint32_t opens;
} locks[LOCKS];

static struct row_name names[LOCKS];

const struct row_form *locks_followed;

static struct lock *set_of(const void *word)
{
    return &locks[((uintptr_t)word * UINT64_C(0x9e3779b97f4a7c15) >> (64 - SET_BITS)) * WAYS];
}

static struct lock *find(const void *word)
{
    struct lock *set = set_of(word);
    for (struct lock *lock = set; lock < set + WAYS; lock++)
        if (lock->word == word)
            return lock;
    return NULL;
}

static uint64_t time_held(const struct lock *lock)
{
    return lock->times[SHARED] + lock->times[EXCLUSIVE];
}

static struct lock *add(const void *word, uint64_t reader_bits)
{
    struct lock *set = set_of(word), *coldest = set;
    for (struct lock *lock = set; lock < set + WAYS && coldest->word; lock++)
        if (!lock->word || time_held(lock) < time_held(coldest))
            coldest = lock;
    *coldest = (struct lock){.word = word, .reader_bits = reader_bits};
    return coldest;
}

void locks_note_row(const void *table, const void *row, uint64_t reader_bits)
{
    struct lock *lock = find(row);
    lock = lock ? lock : add(row, reader_bits);
    if (lock->opens < OPENS_BEFORE_NAMING && ++lock->opens == OPENS_BEFORE_NAMING)
        locks_followed->name(table, row, &names[lock - locks]);
}

void locks_note_write(const uint64_t *word)
{
    struct lock *lock = find(word);
    if (!lock)
        return;
    if (*word & locks_followed->dead_bit) { /* its memory will be another row's */
        *lock = (struct lock){0};
        return;
    }
    enum mode mode = *word & locks_followed->locked_bit ? EXCLUSIVE
                     : *word & lock->reader_bits        ? SHARED
                                                        : FREE;
    uint64_t now = max_u64(turn.now, lock->since); /* fibers' clocks differ a little */
    lock->times[lock->mode] += now - lock->since;
    lock->exclusive_holds += mode == EXCLUSIVE && lock->mode != EXCLUSIVE;
    lock->since = now;
    lock->mode = mode;
}

void locks_forget(void)
{
    for (struct lock *lock = locks; lock < locks + LOCKS; lock++) {
        lock->since = max_u64(lock->since, turn.now);
        lock->times[SHARED] = lock->times[EXCLUSIVE] = lock->exclusive_holds = 0;
    }
}

static int held_longer(const void *a, const void *b)
{
    uint32_t x = *(const uint32_t *)a, y = *(const uint32_t *)b;
    uint64_t x_time = time_held(&locks[x]), y_time = time_held(&locks[y]);
    return x_time != y_time ? (x_time < y_time) - (x_time > y_time) : (x > y) - (x < y);
}

size_t locks_hottest(struct hot_lock *hottest, size_t capacity)
{
    uint32_t places[LOCKS];
    size_t count = 0;
    for (uint32_t i = 0; i < LOCKS; i++)
        if (locks[i].opens == OPENS_BEFORE_NAMING && time_held(&locks[i]))
            places[count++] = i;
    qsort(places, count, sizeof *places, held_longer);
    count = min_u64(count, capacity);
    for (size_t i = 0; i < count; i++) {
        const struct lock *lock = &locks[places[i]];
        hottest[i] =
            (struct hot_lock){names[places[i]], lock->exclusive_holds,
                              lock->times[EXCLUSIVE] / PS_PER_NS, lock->times[SHARED] / PS_PER_NS};
    }
    return count;
}
