/* --machine. Each variant has a second binary, which runs on the simulator. */
#pragma once

#include "cli/output/report.h"

struct simulated_disks {
    char speed[64]; /* as --device takes it */
    uint64_t count;
};

struct simulation {
    /* `host_file` describes the machine called "host". Contention is reported only if asked for here. */
    enum status (*boot)(const char *machine, const char *host_file, bool contention,
                        struct failure *failure);
    struct simulated_disks (*disks)(void);

    /* Has `watch` called every so often, between the turns of the threads. NULL ends that. */
    void (*watch)(void (*watch)(void *context), void *context);

    /* How far the timed work has come, in virtual seconds; negative while none is under way. */
    double (*seconds)(void);

    void (*forget_contention)(void);
    enum status (*report_contention)(struct report *report, struct failure *failure);
    void (*print_contention)(FILE *out, const json_t *values);
};

/* NULL in a binary that runs on the real machine. */
extern const struct simulation *const simulation;
