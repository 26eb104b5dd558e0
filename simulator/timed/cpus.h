/*
 * Which hardware thread each fiber runs on, and how fast. CPUs are numbered as Linux numbers them:
 * the first thread of every core, socket by socket, and then the second.
 */
#pragma once

#include "simulator/timed/machine.h"

void cpus_boot(const struct machine *described);

/* A new fiber may run wherever the running one may. */
void cpus_inherit(uint32_t fiber);

/* These are about the running fiber. */
void cpus_take(void);
void cpus_leave(void);

struct seat {
    uint32_t core;
    uint32_t sharers; /* fibers that want this hardware thread, this one included */
    double speed;     /* 1 on a core that is otherwise idle */
};

/* Where it runs for this turn. It moves if it shares a CPU while another is idle. */
struct seat cpus_seat(void);

/* The node that it is confined to, or ANY_NODE. */
int cpus_own_node(void);
