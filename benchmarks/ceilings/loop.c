/*
 * An access loads a pointer from a scattered index, and then reads the whole row or changes one
 * field. Two accesses are a transaction. They are drawn beforehand, and nothing is locked or logged.
 */
#include "benchmarks/ceilings/ceilings.h"

#include "benchmarks/ycsb/values.h"
#include "benchmarks/ycsb/zipf.h"
#include "platform/clock.h"
#include "platform/memory.h"

#define FIELDS 10
#define FIELD_SIZE 100
#define ROW_SIZE 1000
#define ROW_STRIDE 1024
#define THETA 0.6
#define DRAWN (1 << 22) /* accesses; their rows far outsize any cache */
#define STRETCH 4096    /* accesses between readings of the clock */
#define AHEAD 8         /* rows are prefetched this many accesses ahead, and the index twice that */

struct access {
    uint32_t slot;
    uint16_t offset, size;
};

struct loop {
    uint8_t **index;
    struct access *accesses; /* DRAWN, and as many more as are prefetched */
};

ALWAYS_INLINE void run_stretch(struct loop loop, const struct access *access, bool prefetch)
{
    for (const struct access *end = access + STRETCH; access < end; access++) {
        if (prefetch) {
            prefetch_for_read(&loop.index[access[2 * AHEAD].slot]);
            const uint8_t *row = loop.index[access[AHEAD].slot];
            uint32_t stop = access[AHEAD].offset + access[AHEAD].size;
            for (uint32_t at = access[AHEAD].offset & -CACHE_LINE; at < stop; at += CACHE_LINE)
                prefetch_for_read(row + at);
        }
        uint8_t *bytes = loop.index[access->slot] + access->offset;
        if (access->size == ROW_SIZE)
            value_read(0, bytes, ROW_SIZE);
        else
            value_replace(0, bytes, FIELD_SIZE);
    }
}

WIDE_TARGET static void run_wide(struct loop loop, const struct access *access, bool prefetch)
{
    run_stretch(loop, access, prefetch);
}

static double throughput(struct loop loop, uint64_t duration_ns, bool prefetch)
{
    uint64_t start = clock_now_ns(), done = 0, elapsed;
    do {
        const struct access *first = loop.accesses + done % DRAWN;
        if (HAS_WIDE_TARGET())
            run_wide(loop, first, prefetch);
        else
            run_stretch(loop, first, prefetch);
        done += STRETCH;
    } while ((elapsed = clock_now_ns() - start) <= duration_ns);
    return (double)done / 2 * NS_PER_S / (double)elapsed;
}

/* One-to-one, since `slots` is a power of two. */
static uint32_t slot_of(uint64_t row, uint64_t slots)
{
    return (uint32_t)(row * RANDOM_STEP & (slots - 1));
}

static void draw_accesses(struct access *accesses, uint64_t rows, uint64_t slots)
{
    struct zipf zipf;
    struct random random = random_new(1, 0);
    zipf_init(&zipf, rows, THETA);
    for (uint32_t i = 0; i < DRAWN; i++) {
        accesses[i] = (struct access){slot_of(zipf_draw(&zipf, &random) - 1, slots), 0, ROW_SIZE};
        if (random_below(&random, 2)) {
            accesses[i].offset = (uint16_t)(random_below(&random, FIELDS) * FIELD_SIZE);
            accesses[i].size = FIELD_SIZE;
        }
    }
}

enum status measure_loop(uint64_t rows, uint64_t duration_ns, struct loop_ceiling *ceiling,
                         struct failure *failure)
{
    uint64_t slots = 1;
    while (slots < rows)
        slots *= 2;
    size_t index_at = rows * ROW_STRIDE, accesses_at = index_at + slots * sizeof(uint8_t *);
    size_t bytes = accesses_at + (DRAWN + 2 * AHEAD) * sizeof(struct access);
    uint8_t *memory = bytes < memory_available() ? memory_map(bytes, ANY_NODE) : NULL;
    if (!memory)
        return fail_memory(failure, "the bare loop's rows");

    struct loop loop = {(uint8_t **)(memory + index_at), (struct access *)(memory + accesses_at)};
    for (uint64_t row = 0; row < rows; row++) {
        loop.index[slot_of(row, slots)] = memory + row * ROW_STRIDE;
        value_fill(memory + row * ROW_STRIDE, ROW_SIZE, random_mix(row));
    }
    draw_accesses(loop.accesses, rows, slots);
    ceiling->plain = throughput(loop, duration_ns / 2, false);
    ceiling->prefetching = throughput(loop, duration_ns, true);
    memory_unmap(memory, bytes);
    return STATUS_OK;
}
