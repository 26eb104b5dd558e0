#include "cli/simulation.h"
#include "cli/simulation/contention.h"
#include "simulator/fiber.h"
#include "simulator/timed/timed.h"

static struct machine machine;

static enum status boot(const char *name, const char *host_file, bool contention,
                        struct failure *failure)
{
    if (contention)
        follow_row_locks();
    TRY(machine_read(&machine, name, host_file, failure));
    return timed_boot(&machine, failure);
}

static struct simulated_disks disks(void)
{
    struct simulated_disks disks = {.count = machine.disks};
    snprintf(disks.speed, sizeof disks.speed, "%s", machine.disk);
    return disks;
}

static double seconds(void)
{
    return timed_is_on() ? (double)timed_elapsed_ns() / NS_PER_S : -1;
}

const struct simulation *const simulation = &(const struct simulation){
    boot, disks, fibers_watch, seconds, contention_forget, report_contention, print_contention};
