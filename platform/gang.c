#include "platform/gang.h"

#include "platform/pause.h"

static void take_jobs(struct gang *gang)
{
    for (;;) {
        uint32_t job = atomic_fetch_add_explicit(&gang->next_job, 1, memory_order_relaxed);
        if (job >= gang->jobs)
            return;
        PAUSE("gang.took_job");
        gang->run(gang->context, job);
    }
}

static void help(void *argument)
{
    struct gang_hand *hand = argument;
    if (hand->gang->topology && !hand->is_placed)
        thread_move(hand->gang->topology, (struct place){-1, -1});
    hand->is_placed = true;
    take_jobs(hand->gang);
}

bool gang_run(struct gang *gang, gang_job_fn *run, void *context, uint32_t jobs)
{
    assert(gang->size <= MAX_GANG);
    gang->run = run;
    gang->context = context;
    gang->jobs = jobs;
    atomic_store_explicit(&gang->next_job, 0, memory_order_relaxed);
    uint32_t helping = 0;
    for (; helping + 1 < min_u64(gang->size, jobs); helping++) {
        struct gang_hand *hand = &gang->hands[helping];
        struct failure dropped;
        hand->gang = gang;
        if (helper_start(&hand->helper, gang->name, help, hand, &dropped) != STATUS_OK)
            break;
    }
    take_jobs(gang);
    for (uint32_t i = 0; i < helping; i++)
        helper_wait(&gang->hands[i].helper); /* mutant: gang-waits */
    return helping > 0;
}

void gang_end(struct gang *gang)
{
    for (uint32_t i = 0; i + 1 < gang->size; i++)
        helper_dismiss(&gang->hands[i].helper);
    for (uint32_t i = 0; i + 1 < gang->size; i++)
        helper_end(&gang->hands[i].helper);
}
