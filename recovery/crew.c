#include "recovery/crew.h"

#include "platform/memory.h"

#include <stdlib.h>

static int node_now(const struct topology *topology)
{
    uint32_t cpu = cpu_now();
    for (uint32_t i = 0; i < topology->cpu_count; i++)
        if (topology->cpus[i].id == cpu)
            return topology->cpus[i].node;
    return ANY_NODE;
}

struct crew *crew_new(uint32_t logs, uint32_t threads)
{
    struct crew *crew = calloc(1, sizeof *crew);
    struct member *members = calloc(logs + threads, sizeof *members);
    struct runner *runners = memory_lines(threads * sizeof *runners);
    if (!crew || !members || !runners) {
        free(crew);
        free(members);
        free(runners);
        return NULL;
    }
    *crew = (struct crew){logs,
                          threads,
                          threads > 1 ? cpus_usable() : 1,
                          .readers = members,
                          .replayers = members + logs,
                          .runners = runners};
    if (threads > 1)
        topology_read(&crew->topology);
    crew->callers_node = node_now(&crew->topology);
    for (uint32_t i = 0; i < logs + threads; i++)
        members[i] = (struct member){.crew = crew, .log = i % logs, .node = ANY_NODE};
    return crew;
}

void crew_free(struct crew *crew)
{
    for (uint32_t i = 0; i < crew->logs + crew->threads; i++)
        helper_dismiss(&crew->readers[i].helper);
    for (uint32_t i = 0; i < crew->logs + crew->threads; i++)
        helper_end(&crew->readers[i].helper);
    free(crew->readers);
    free(crew->runners);
    free(crew);
}

uint32_t crew_near(const struct crew *crew)
{
    const struct topology *topology = &crew->topology;
    if (topology->node_count < 2)
        return crew->cpus;
    /* A core may be two CPUs. */
    return (uint32_t)max_u64(topology->cpu_count / topology->node_count / 2, 2);
}

int crew_node(const struct crew *crew, uint32_t log, uint32_t active)
{
    const struct topology *topology = &crew->topology;
    uint32_t nodes = topology->node_count;
    if (nodes < 2)
        return ANY_NODE;
    /* Threads that wait for each other gain by sharing a cache. */
    if (active <= crew_near(crew))
        return crew->callers_node;
    if (crew->logs < nodes)
        return ANY_NODE;
    return place_log(topology, log, crew->threads, crew->logs).node;
}

void crew_place(struct member *member, uint32_t active)
{
    int node = crew_node(member->crew, member->log, active);
    if (node != member->node)
        thread_move(&member->crew->topology, (struct place){-1, node});
    member->node = node;
}

static void do_job(void *argument)
{
    struct member *member = argument;
    crew_place(member, member->crew->threads);
    member->job(member->argument);
}

enum status crew_start(struct member *member, const char *name, void (*job)(void *), void *argument,
                       struct failure *failure)
{
    member->job = job;
    member->argument = argument;
    return helper_start(&member->helper, name, do_job, member, failure);
}
