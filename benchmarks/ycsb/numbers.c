#include "benchmarks/ycsb/numbers.h"

#include <stdlib.h>

struct listing {
    const struct ycsb *ycsb;
    uint64_t least;
    struct numbers found; /* without items, they are only counted */
};

static bool list_number(void *context, const void *key, const void *row)
{
    (void)row;
    struct listing *listing = context;
    uint64_t number = ycsb_number_of(listing->ycsb, key);
    if (number >= listing->least) {
        if (listing->found.items)
            listing->found.items[listing->found.count] = number;
        listing->found.count++;
    }
    return true;
}

static int compare_numbers(const void *left, const void *right)
{
    uint64_t a = *(const uint64_t *)left, b = *(const uint64_t *)right;
    return (a > b) - (a < b);
}

enum status numbers_add(struct numbers *numbers, const struct ycsb *ycsb, taurus_db *db,
                        taurus_table table, uint64_t least, struct failure *failure)
{
    struct listing listing = {.ycsb = ycsb, .least = least};
    TRY(engine_status(db, taurus_each_row(db, table, list_number, &listing), failure));
    if (listing.found.count == 0)
        return STATUS_OK;
    uint64_t *items =
        reallocarray(numbers->items, numbers->count + listing.found.count, sizeof *items);
    if (!items)
        return fail_memory(failure, "a list of records");
    numbers->items = items;
    listing.found = *numbers;
    TRY(engine_status(db, taurus_each_row(db, table, list_number, &listing), failure));
    numbers->count = listing.found.count;
    qsort(items, numbers->count, sizeof *items, compare_numbers);
    return STATUS_OK;
}

bool numbers_have(const struct numbers *numbers, uint64_t number)
{
    return numbers->count > 0 &&
           bsearch(&number, numbers->items, numbers->count, sizeof number, compare_numbers);
}
