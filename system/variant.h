/* What system/variant/ gives to the rest: the only code that is compiled for each variant. */
#pragma once

#include "concurrency_control/stopwatch.h"
#include "concurrency_control/versions.h"
#include "logging/scheme.h"
#include "storage/compact.h"
#include "system/catalog.h"

struct variant {
    taurus_build build;
    const struct scheme_description *scheme;
    bool logs_commands, multi_version, orders_write_after_read;
    uint32_t link_bytes;
};

extern const struct variant variant;

/* One thread's means of running procedures. It is the head of a taurus_txn. */
struct session {
    taurus_db *db;
    struct store_thread *thread;
    uint8_t *reply; /* room for TAURUS_MAX_RESULT bytes; NULL to drop replies */
    struct log_tally tally;
    counter aborts;
    uint64_t waited_ns; /* in all, between the runs of procedures */
    uint64_t turnover;  /* its thread's, at the last session_enter or session_leave */
    /* Held between those two. Without it, another thread may release its spare memory. */
    struct latch latch;
    struct stopwatch watch;
    struct failure failure;
};

#define BREATH_BYTES (256 * KIB)
#define REPLAY_SEAT UINT32_MAX

/* For the worker in that seat of the roster, or for replay. NULL when memory is short. */
struct session *session_new(taurus_db *db, uint32_t seat);
void session_free(struct session *session);

/* Procedures run between these two. */
void session_enter(struct session *session);
void session_leave(struct session *session);

/*
 * Outside them, on any thread: frees all the memory that it can, and leaves the rest for others to
 * free. It does nothing if the session is inside.
 */
void session_release_spare(struct session *session);

/* Outside them: moves rows out of slabs of about so many bytes. */
void session_compact(struct session *session, enum compaction how, uint64_t bytes);

static inline uint64_t session_waited_ns(const struct session *session)
{
    return session->waited_ns + session->tally.waited_ns;
}

/* Runs a request until it is free of conflicts. Sets the outcome's status, wrote and result_size. */
enum status session_run(struct session *session, const struct procedure *procedure,
                        const void *args, uint32_t size, taurus_outcome *outcome);

/* What must be durable before all that it has run may be acknowledged. */
void session_ticket(struct session *session, uint64_t *ticket);

/* Runs a logged command again. STATUS_INVALID if it does not commit as it once did. */
enum status session_replay(struct session *session, const struct procedure *procedure,
                           const void *args, uint32_t size, const struct record *record);

/* Where it keeps old versions and tombstones. In replay, its user collects them. */
struct version_log *session_versions(struct session *session);

/*
 * Between two transactions. One that took or freed much must not leave that waiting for the end of
 * its whole group.
 */
static inline void session_breathe(struct session *session)
{
    if (UNLIKELY(session->thread->turnover - session->turnover >= BREATH_BYTES)) {
        session_leave(session);
        session_enter(session);
    }
}
