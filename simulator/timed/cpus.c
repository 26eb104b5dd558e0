#include "simulator/timed/cpus.h"

#include "platform/memory.h"
#include "platform/thread.h"
#include "simulator/fiber.h"
#include "simulator/stand_in.h"

static struct machine machine = {.sockets = 1, .cores = 1, .threads = 1};

static uint32_t fibers_on[MAX_CPUS];    /* that are not waiting */
static uint32_t threads_busy[MAX_CPUS]; /* in each core */
static uint32_t cpus_busy;

static struct placing {
    struct place allowed;
    uint32_t cpu; /* where it is, or last was */
} placings[MAX_FIBERS] = {{.allowed = {-1, ANY_NODE}}};

static uint32_t core_of(uint32_t cpu)
{
    return cpu % machine_cores(&machine);
}

static int node_of(uint32_t cpu)
{
    return (int)(core_of(cpu) / machine.cores);
}

void cpus_boot(const struct machine *described)
{
    assert(cpus_busy == 1 && placings[turn.fiber].cpu == 0);
    machine = *described;
}

void cpus_inherit(uint32_t fiber)
{
    placings[fiber] = placings[turn.fiber];
}

/* An idle core is best, and then an idle thread of a busy one. */
static uint32_t crowding(uint32_t cpu)
{
    return fibers_on[cpu] * MAX_CPUS + threads_busy[core_of(cpu)];
}

static bool allows(struct place place, uint32_t cpu)
{
    return place.cpu >= 0 ? (uint32_t)place.cpu == cpu
                          : place.node < 0 || place.node == node_of(cpu);
}

static uint32_t choose_cpu(const struct placing *placing)
{
    if (placing->allowed.cpu >= 0)
        return (uint32_t)placing->allowed.cpu;
    uint32_t best = placing->cpu;
    uint32_t least = allows(placing->allowed, best) ? crowding(best) : UINT32_MAX;
    for (uint32_t cpu = 0; cpu < machine_cpus(&machine) && least; cpu++) {
        if (crowding(cpu) < least && allows(placing->allowed, cpu)) {
            best = cpu;
            least = crowding(cpu);
        }
    }
    return best;
}

void cpus_take(void)
{
    uint32_t cpu = placings[turn.fiber].cpu = choose_cpu(&placings[turn.fiber]);
    if (fibers_on[cpu]++ == 0) {
        threads_busy[core_of(cpu)]++;
        cpus_busy++;
    }
}

void cpus_leave(void)
{
    uint32_t cpu = placings[turn.fiber].cpu;
    assert(fibers_on[cpu]);
    if (--fibers_on[cpu] == 0) {
        threads_busy[core_of(cpu)]--;
        cpus_busy--;
    }
}

struct seat cpus_seat(void)
{
    const struct placing *placing = &placings[turn.fiber];
    if (fibers_on[placing->cpu] > 1 && cpus_busy < machine_cpus(&machine)) {
        cpus_leave();
        cpus_take();
    }
    uint32_t core = core_of(placing->cpu), busy = threads_busy[core];
    return (struct seat){core, fibers_on[placing->cpu],
                         busy > 1 ? machine.shared_core_speed * 2 / busy : 1};
}

int cpus_own_node(void)
{
    return placings[turn.fiber].allowed.node;
}

/* ---- In the place of platform/topology.c's ---- */

STAND_IN(void, topology_read, struct topology *topology)
{
    *topology = (struct topology){.node_count = (uint32_t)machine.sockets};
    for (int node = 0; node < (int)machine.sockets; node++) {
        for (uint32_t cpu = 0; cpu < machine_cpus(&machine); cpu++) {
            if (node_of(cpu) != node)
                continue;
            topology->cpus[topology->cpu_count].id = (uint16_t)cpu;
            topology->cpus[topology->cpu_count++].node = (uint16_t)node;
        }
    }
}

STAND_IN(uint32_t, cpus_usable, void)
{
    return machine_cpus(&machine);
}

STAND_IN(uint32_t, cpu_now, void)
{
    return placings[turn.fiber].cpu;
}

STAND_IN(void, thread_move, const struct topology *topology, struct place place)
{
    placings[turn.fiber].allowed = place;
    fiber_wait(NULL, turn.now); /* it takes a CPU anew when it wakes */
}
