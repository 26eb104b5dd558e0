/*
 * How every layer reports an error: a status, a cause, and advice on the way out.
 *
 *     return FAIL(failure, STATUS_BUSY, "%s is in use" ADVICE "stop process %d", path, holder);
 *
 * Both texts are for people. Code decides by the status, and never by what a text says.
 */
#pragma once

#include "platform/base.h"

/* The values are those of taurus_status. */
enum status {
    STATUS_OK,
    STATUS_NOT_FOUND,
    STATUS_DUPLICATE,
    STATUS_ROLLBACK,
    STATUS_CONFLICT,
    STATUS_INVALID,
    STATUS_NO_MEMORY,
    STATUS_IO,
    STATUS_BUSY,
    STATUS_EXISTS,
    STATUS_NO_DATABASE,
    STATUS_DAMAGED,
};

struct failure {
    enum status status;
    uint32_t cause_length;
    char message[1024]; /* the cause and then, if there is any advice, "; " and the advice */
};

/* In a format, this stands between the cause and the advice. */
#define ADVICE "\x1f "

/* Empty if there is none. */
static inline const char *failure_advice(const struct failure *failure)
{
    const char *rest = failure->message + failure->cause_length;
    return rest + strnlen(rest, strlen(ADVICE));
}

/* Returns from the calling function unless `call` gives STATUS_OK. */
#define TRY(call)                                                                                  \
    do {                                                                                           \
        enum status tried_ = (call);                                                               \
        if (UNLIKELY(tried_ != STATUS_OK))                                                         \
            return tried_;                                                                         \
    } while (0)

void failure_set(struct failure *failure, enum status status, const char *format, ...)
    PRINTF_LIKE(3, 4);

/* Fills in *failure and yields code. A macro, so that compilers and analyzers see the value. */
#define FAIL(failure, code, ...) (failure_set(failure, code, __VA_ARGS__), (enum status)(code))

/* Puts other advice in place of the failure's own. NULL leaves the cause alone. */
void failure_advise(struct failure *failure, const char *advice);

void describe_io_failure(struct failure *failure, const char *action, const char *path, int error);

/* STATUS_IO: "cannot <action> <path>: <strerror>", with advice for a full disk or no permission. */
static inline enum status fail_io(struct failure *failure, const char *action, const char *path,
                                  int error)
{
    describe_io_failure(failure, action, path, error);
    return STATUS_IO;
}

/* STATUS_NO_MEMORY: "out of memory for <what>", with advice. */
static inline enum status fail_memory(struct failure *failure, const char *what)
{
    return FAIL(failure, STATUS_NO_MEMORY,
                "out of memory for %s" ADVICE "use less data, or give the process more memory",
                what);
}

/* The first failure among several threads. Zeroed, it is clear. */
struct first_failure {
    _Atomic int state; /* 0 clear, 1 being written, 2 set */
    struct failure failure;
};

/* Keeps a copy of *failure unless one is kept already. On return, one is set. */
void first_failure_offer(struct first_failure *first, const struct failure *failure);

static inline bool first_failure_is_set(const struct first_failure *first)
{
    /* Pairs with the release in first_failure_offer. */
    return atomic_load_explicit(&first->state, memory_order_acquire) == 2;
}

/* Copies it to *failure if it is set. Returns its status, or STATUS_OK. */
enum status first_failure_get(const struct first_failure *first, struct failure *failure);
