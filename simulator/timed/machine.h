/* The description of a simulated machine. docs/simulator.md gives the file's form. */
#pragma once

#include "platform/failure.h"

#define MOST_MISSES 128

struct machine {
    uint64_t sockets, cores, threads; /* cores in a socket, and hardware threads in a core */
    double shared_core_speed;

    double step_ns, atomic_ns, pause_ns, clock_ns, kernel_ns, wake_ns;

    uint64_t private_cache, shared_cache; /* bytes of a core, and of a socket */
    uint64_t misses;
    double shared_cache_ns, line_ns, far_line_ns, memory_ns, far_memory_ns;
    double fill_ns;
    uint64_t reads_take_lines; /* 0 or 1 */
    double memory_gbps, link_gbps;

    char disk[64];
    uint64_t disks;
};

/*
 * Reads a machine that is built in, or the file of that name. `host_file` is where the machine called
 * "host" is described. Anything wrong gives STATUS_INVALID.
 */
enum status machine_read(struct machine *machine, const char *name, const char *host_file,
                         struct failure *failure);

static inline uint32_t machine_cores(const struct machine *machine)
{
    return (uint32_t)(machine->sockets * machine->cores);
}

static inline uint32_t machine_cpus(const struct machine *machine)
{
    return (uint32_t)(machine_cores(machine) * machine->threads);
}

/* A duration of the machine's in the unit of the virtual clocks. */
static inline uint64_t picoseconds(double ns)
{
    return (uint64_t)(ns * 1000 + 0.5);
}
