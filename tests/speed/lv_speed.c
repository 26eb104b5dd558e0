/*
 * For `make bench`: how many rounds of LV operations a second each set of kernels does at 64 logs.
 * A round is what a transaction does to a row: it folds the row's LV into its own, compares its own
 * with a bound, and copies it to a row. Prints a JSON object.
 */
#include "benchmarks/random.h"
#include "logging/lv.h"
#include "platform/clock.h"

#include <stdio.h>

#define ROWS 32 /* they fit the first-level cache */
#define TURNS 50
#define ROUNDS 20000

static const char *const NAMES[] = {"off", "avx2", "avx512", "neon"};

static uint64_t time_rounds(struct lv_shape shape)
{
    alignas(CACHE_LINE) uint64_t rows[ROWS][MAX_LOGS], own[MAX_LOGS] = {0};
    struct random random = random_new(1, 0);
    for (uint32_t row = 0; row < ROWS; row++)
        for (uint32_t lane = 0; lane < MAX_LOGS; lane++)
            rows[row][lane] = random_next(&random) >> 24;

    uint64_t start = clock_now_ns();
    for (uint32_t round = 0; round < ROUNDS; round++) {
        lv_fold(shape, own, rows[round % ROWS]);
        uint64_t above = lv_above(shape, own, rows[(round + 1) % ROWS]);
        lv_copy(shape, rows[(round + ROWS / 2) % ROWS], own);
        __asm__ volatile("" : : "r"(above));
    }
    return clock_now_ns() - start;
}

int main(void)
{
    uint64_t total_ns[COUNT_OF(NAMES)] = {0};
    for (size_t turn = 0; turn < TURNS * COUNT_OF(NAMES); turn++) {
        const struct lv_kernels *kernels = lv_kernels_named(NAMES[turn % COUNT_OF(NAMES)]);
        if (kernels)
            total_ns[turn % COUNT_OF(NAMES)] += time_rounds((struct lv_shape){MAX_LOGS, kernels});
    }
    for (size_t i = 0; i < COUNT_OF(NAMES); i++)
        if (total_ns[i] > 0)
            printf("%s\"%s\": %.0f", i == 0 ? "{" : ", ", NAMES[i],
                   (double)TURNS * ROUNDS * NS_PER_S / (double)total_ns[i]);
    puts("}");
    return 0;
}
