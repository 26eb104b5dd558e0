#include "tests/support/trace.h"

#include "platform/clock.h"
#include "tests/support/must.h"

#include <inttypes.h>
#include <pthread.h>
#include <sys/mman.h>

#define MOST_LINES (1 << 17) /* a chain has far fewer */
#define SHOWN_LANES 6

struct line {
    const char *text;
    uint64_t ns, numbers[TRACE_NUMBERS];
    uint64_t lsns[SHOWN_LANES]; /* the first lanes that are not 0 */
    uint8_t lanes[SHOWN_LANES];
    uint8_t lane_count; /* of those that are not 0 */
    bool has_lv;
    pthread_t thread;
};

static struct trace {
    _Atomic uint64_t count; /* relaxed, so that tracing hides no race */
    struct line lines[MOST_LINES];
} * trace;

void trace_begin(void)
{
    if (!trace)
        trace =
            mmap(NULL, sizeof *trace, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    MUST(trace != MAP_FAILED);
    atomic_store_explicit(&trace->count, 0, memory_order_relaxed);
}

void test_trace(const char *text, const uint64_t numbers[TRACE_NUMBERS], const uint64_t *lv,
                uint32_t lanes)
{
    uint64_t at = trace ? atomic_fetch_add_explicit(&trace->count, 1, memory_order_relaxed) : 0;
    if (!trace || at >= MOST_LINES)
        return;
    struct line line = {.text = text, .ns = clock_now_ns(), .has_lv = lv, .thread = pthread_self()};
    memcpy(line.numbers, numbers, sizeof line.numbers);
    for (uint32_t lane = 0; lv && lane < lanes; lane++) {
        if (lv[lane] && line.lane_count++ < SHOWN_LANES) {
            line.lanes[line.lane_count - 1] = (uint8_t)lane;
            line.lsns[line.lane_count - 1] = lv[lane];
        }
    }
    trace->lines[at] = line;
}

static void print_line(FILE *out, const struct line *line)
{
    /* A real thread's id is an address, whose middle tells it from the others. */
    uint64_t thread = (uint64_t)line->thread;
    (void)fprintf(out, "%10.3f ms  thread %-4" PRIu64 " ",
                  (double)(line->ns - trace->lines[0].ns) / NS_PER_MS,
                  thread < 4096 ? thread : (thread >> 12) % 9973);
    const uint64_t *number = line->numbers;
    for (const char *c = line->text; c && *c; c++)
        (void)(*c == '%' ? fprintf(out, "%" PRIu64, *number++) : fputc(*c, out));
    if (line->has_lv)
        (void)fputs(line->lane_count ? ", LV" : ", LV empty", out);
    for (uint32_t i = 0; i < min_u64(line->lane_count, SHOWN_LANES); i++)
        (void)fprintf(out, " %u:%" PRIu64, line->lanes[i], line->lsns[i]);
    (void)fputs(line->lane_count > SHOWN_LANES ? " ...\n" : "\n", out);
}

void trace_print(FILE *out, uint64_t most)
{
    uint64_t count = min_u64(atomic_load_explicit(&trace->count, memory_order_relaxed), MOST_LINES);
    uint64_t first = count - min_u64(count, most);
    (void)fprintf(out, "The trace, from line %" PRIu64 " of %" PRIu64 ":\n", first + 1, count);
    for (uint64_t i = first; i < count; i++)
        print_line(out, &trace->lines[i]);
}
