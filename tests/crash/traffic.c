#include "tests/crash/traffic.h"

#include "tests/support/must.h"

#include <pthread.h>
#include <unistd.h>

struct client {
    pthread_t thread;
    struct rig *rig;
    struct rng rng;
    taurus_worker *worker;
    uint32_t next, end; /* program ids */
    taurus_status status;
};

static taurus_status rest(struct client *client)
{
    if (rng_one_in(&client->rng, 16))
        return taurus_wait(client->worker, 200 * NS_PER_US);
    if (rng_one_in(&client->rng, 2))
        usleep(1);
    return taurus_poll(client->worker);
}

static void *run_client(void *argument)
{
    struct client *client = argument;
    uint32_t most = RNG_PICK(&client->rng, uint32_t, 1, 4, MAX_BATCH);
    while (client->next < client->end && client->status == TAURUS_OK) {
        uint32_t count = 1 + rng_below(&client->rng, min_u64(most, client->end - client->next));
        client->status = rig_submit(client->rig, client->next, count);
        client->next += count;
        if (client->status == TAURUS_OK)
            client->status = rest(client);
    }
    if (client->status == TAURUS_OK)
        client->status = taurus_wait(client->worker, TAURUS_FOREVER);
    if (client->status != TAURUS_OK && client->status != TAURUS_IO)
        (void)fprintf(stderr, "%s\n", taurus_worker_error(client->worker));
    return NULL;
}

taurus_status traffic_run(struct rig *rig, const struct workload *workload, struct traffic traffic,
                          struct rng *rng)
{
    taurus_status status = rig_open_workers(rig, traffic.workers);
    if (status != TAURUS_OK)
        return status;
    struct client clients[ORACLE_WORKERS];
    for (uint32_t w = 0; w < traffic.workers; w++) {
        clients[w] = (struct client){.rig = rig,
                                     .rng = {rng_next(rng)},
                                     .worker = rig->workers[w].handle,
                                     .next = rig->history.count};
        for (uint32_t i = 0; i < traffic.programs / traffic.workers; i++)
            rig_add(rig, w, program_pick(workload, rng));
        clients[w].end = rig->history.count;
    }
    for (uint32_t w = 0; w < traffic.workers; w++)
        MUST(pthread_create(&clients[w].thread, NULL, run_client, &clients[w]) == 0);
    for (uint32_t i = 0; i < traffic.checkpoints; i++) {
        usleep(rng_below(rng, 1500));
        status = status ? status : taurus_checkpoint(rig->db);
    }
    for (uint32_t w = 0; w < traffic.workers; w++) {
        pthread_join(clients[w].thread, NULL);
        status = status ? status : clients[w].status;
    }
    taurus_status closed = rig_close_workers(rig);
    return status ? status : closed;
}
