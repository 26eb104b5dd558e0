#include "platform/failure.h"

#include "platform/c_locale.h"
#include "platform/wait.h"

#include <errno.h>

enum { CLEAR, BEING_WRITTEN, SET };

void failure_set(struct failure *failure, enum status status, const char *format, ...)
{
    /* The format is cut in two, not the text, so that no argument can pass for advice. */
    char own_format[sizeof failure->message];
    assert(strlen(format) < sizeof own_format);
    memcpy(own_format, format, strlen(format) + 1);
    char *advice = strstr(own_format, ADVICE);

    /* A copy, because an argument may be the old message. */
    char message[sizeof failure->message] = "";
    va_list arguments;
    if (advice)
        *advice = '\0';
    va_start(arguments, format);
    c_vsnprintf(message, sizeof message, own_format, arguments);
    va_end(arguments);
    failure->cause_length = (uint32_t)strlen(message);
    if (advice) {
        *advice = ';';
        va_start(arguments, format);
        c_vsnprintf(message, sizeof message, own_format, arguments);
        va_end(arguments);
    }
    failure->status = status;
    memcpy(failure->message, message, strlen(message) + 1);
}

void failure_advise(struct failure *failure, const char *advice)
{
    failure->message[failure->cause_length] = '\0';
    if (advice)
        failure_set(failure, failure->status, "%s" ADVICE "%s", failure->message, advice);
}

static const char *advice_for(int error)
{
    switch (error) {
    case ENOSPC:
    case EDQUOT:
        return "free some space, or use another disk";
    case EFBIG:
        return "raise the limit on file size (ulimit -f)";
    case EACCES:
    case EPERM:
    case EROFS:
        return "check the permissions, or use another directory";
    case EMFILE:
        return "raise the limit on open files (ulimit -n)";
    case ESTALE:
        return "it was removed or replaced while the database was open";
    case EEXIST:
        return "a file that is not this database's has its name, so move that away";
    case EIO:
        return "check the disk";
    default:
        return NULL;
    }
}

void describe_io_failure(struct failure *failure, const char *action, const char *path, int error)
{
    error = error < 0 ? -error : error;
    /* A long path is cut, so that the cause always fits. */
    failure_set(failure, STATUS_IO, "cannot %s %.700s: %s", action, path, c_strerror(error));
    failure_advise(failure, advice_for(error));
}

void first_failure_offer(struct first_failure *first, const struct failure *failure)
{
    int state = CLEAR;
    if (atomic_compare_exchange_strong_explicit(&first->state, &state, BEING_WRITTEN,
                                                memory_order_relaxed, memory_order_relaxed)) {
        first->failure = *failure;
        /* Pairs with first_failure_is_set. */
        atomic_store_explicit(&first->state, SET, memory_order_release);
    }
    for (unsigned steps = 0; !first_failure_is_set(first);)
        wait_a_little(&steps);
}

enum status first_failure_get(const struct first_failure *first, struct failure *failure)
{
    if (!first_failure_is_set(first))
        return STATUS_OK;
    *failure = first->failure;
    return failure->status;
}
