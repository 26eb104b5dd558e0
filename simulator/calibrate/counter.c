/*
 * counter THREADS STEPS [MACHINE_FILE]: threads add to one counter, with so many additions to a
 * counter of their own in between. It prints how many a second the shared one got, as JSON. It is
 * built for the real machine and for the simulator, which needs the file.
 */
#include "platform/clock.h"
#include "platform/number.h"
#include "platform/thread.h"

#if SIMULATED
#include "simulator/timed/timed.h"
#endif

#include <stdio.h>

#define DURATION_NS ((SIMULATED ? 2 : 300) * NS_PER_MS)
#define BETWEEN_CLOCK_READS 256

static struct topology topology;
static uint64_t steps, deadline_ns;

static struct {
    alignas(2 * CACHE_LINE) _Atomic uint64_t value;
} shared;

static enum status count(void *context, uint32_t part, uint32_t parts, struct failure *failure)
{
    (void)context, (void)failure;
    thread_move(&topology, place_worker(&topology, part, parts, 0));
    _Atomic uint64_t own = 0;
    for (uint64_t until = deadline_ns, between = steps; clock_now_ns() < until;) {
        for (int i = 0; i < BETWEEN_CLOCK_READS; i++) {
            atomic_fetch_add(&shared.value, 1);
            for (uint64_t step = 0; step < between; step++)
                atomic_fetch_add(&own, 1);
        }
    }
    return STATUS_OK;
}

static enum status run(uint32_t threads, const char *machine_file, struct failure *failure)
{
#if SIMULATED
    struct machine machine;
    TRY(machine_read(&machine, machine_file, "host.machine", failure));
    TRY(timed_boot(&machine, failure));
#endif
    (void)machine_file;
    topology_read(&topology);
    timed_work_begin();
    uint64_t start_ns = clock_now_ns();
    deadline_ns = start_ns + DURATION_NS;
    TRY(run_in_parallel(threads, count, NULL, failure));
    double seconds = (double)(clock_now_ns() - start_ns) / NS_PER_S;
    timed_work_end();
    printf("{\"simulated\": %s, \"throughput\": %.0f}\n", SIMULATED ? "true" : "false",
           (double)atomic_load(&shared.value) / seconds);
    return STATUS_OK;
}

int main(int argc, char **argv)
{
    uint64_t threads;
    if (argc != 3 + SIMULATED || !parse_count(argv[1], &threads) || !threads ||
        threads > MAX_CPUS || !parse_count(argv[2], &steps)) {
        (void)fprintf(stderr, "usage: counter THREADS STEPS%s\n", SIMULATED ? " MACHINE_FILE" : "");
        return 2;
    }
    struct failure failure;
    if (run((uint32_t)threads, argv[3], &failure) == STATUS_OK)
        return 0;
    (void)fprintf(stderr, "counter: %s\n", failure.message);
    return 1;
}
