#include "recovery/crew.h"

#include "platform/memory.h"

#include <stdlib.h>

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
    /* With fewer threads than logs, each goes from log to log. */
    if (threads >= logs && logs > 1)
        topology_read(&crew->topology);
    for (uint32_t i = 0; i < logs + threads; i++)
        members[i] = (struct member){.crew = crew, .log = i % logs};
    return crew;
}

void crew_free(struct crew *crew)
{
    for (uint32_t i = 0; i < crew->logs + crew->threads; i++)
        helper_dismiss(&crew->readers[i].helper);
    for (uint32_t i = 0; i < crew->logs + crew->threads; i++)
        helper_end(&crew->readers[i].helper);
    for (struct runner *runner = crew->runners; runner < crew->runners + crew->threads; runner++) {
        list_take_all(&runner->spare, &runner->open);
        for (struct link *link = runner->spare.first, *next; link; link = next) {
            next = link->next;
            free(ITEM_OF(link, struct run, in_runner));
        }
    }
    free(crew->readers);
    free(crew->runners);
    free(crew);
}

static void do_job(void *argument)
{
    struct member *member = argument;
    const struct crew *crew = member->crew;
    uint32_t nodes = crew->topology.node_count;
    if (!member->placed && nodes > 1 && crew->logs >= nodes) {
        int node = place_log(&crew->topology, member->log, crew->threads, crew->logs).node;
        thread_move(&crew->topology, (struct place){-1, node});
    }
    member->placed = true;
    member->job(member->argument);
}

enum status crew_start(struct member *member, const char *name, void (*job)(void *), void *argument,
                       struct failure *failure)
{
    member->job = job;
    member->argument = argument;
    return helper_start(&member->helper, name, do_job, member, failure);
}
