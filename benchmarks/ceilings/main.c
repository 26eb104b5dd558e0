/* Prints one ceiling as a JSON object. */
#include "benchmarks/ceilings/ceilings.h"
#include "platform/number.h"

#include <stdio.h>

static enum status measure(int argc, char **argv, struct failure *failure)
{
    double seconds = 0;
    uint64_t rows = 0;
    bool timed = argc == 4 && parse_real(argv[3], &seconds) && seconds > 0 && seconds <= 3600;
    uint64_t duration_ns = timed ? (uint64_t)(seconds * NS_PER_S) : 0;
    if (timed && strcmp(argv[1], "loop") == 0 && parse_count(argv[2], &rows) && rows > 0 &&
        rows <= INT32_MAX) {
        struct loop_ceiling loop;
        TRY(measure_loop(rows, duration_ns, &loop, failure));
        printf("{\"plain\": %.0f, \"prefetching\": %.0f}\n", loop.plain, loop.prefetching);
        return STATUS_OK;
    }
    if (timed && strcmp(argv[1], "disk") == 0) {
        struct disk_ceiling disk;
        TRY(measure_disk(argv[2], duration_ns, &disk, failure));
        printf("{\"bytes_per_s\": %.0f, \"sync_us\": %.2f, \"read_bytes_per_s\": %.0f}\n",
               disk.bytes_per_s, disk.sync_us, disk.read_bytes_per_s);
        return STATUS_OK;
    }
    return FAIL(failure, STATUS_INVALID, "give `loop ROWS SECONDS` or `disk NEW_FILE SECONDS`");
}

int main(int argc, char **argv)
{
    struct failure failure;
    enum status status = measure(argc, argv, &failure);
    if (status == STATUS_OK)
        return 0;
    fprintf(stderr, "ceilings: %s\n", failure.message);
    return status == STATUS_INVALID ? 2 : 1;
}
