#include "system/lifecycle.h"

void lifecycle_init(struct lifecycle *life)
{
    mutex_init(&life->mutex);
}

void lifecycle_destroy(struct lifecycle *life)
{
    mutex_destroy(&life->mutex);
}

void lifecycle_advance(struct lifecycle *life, enum db_state state)
{
    assert(state > life->state);
    if (state == DB_OPENING)
        life->fork_depth = track_forks();
    life->state = state;
}

taurus_status lifecycle_report(struct lifecycle *life, enum status status,
                               const struct failure *failure)
{
    if (status != STATUS_OK && !lifecycle_is_inherited(life)) {
        mutex_lock(&life->mutex);
        life->failure = *failure;
        mutex_unlock(&life->mutex);
    }
    return (taurus_status)status;
}

enum status lifecycle_expect(const struct lifecycle *life, enum db_state state, const char *call,
                             struct failure *failure)
{
    static const char *const STATES[] = {
        [DB_NEW] = "not open yet",
        [DB_OPENING] = "being opened",
        [DB_OPEN] = "already open",
        [DB_CLOSED] = "closed",
        [DB_SPENT] = "of no more use; make a new handle",
    };
    if (lifecycle_is_inherited(life))
        return FAIL(failure, STATUS_INVALID, INHERITED_MESSAGE);
    if (life->state == state)
        return STATUS_OK;
    return FAIL(failure, STATUS_INVALID, "%s is not allowed now: the database is %s", call,
                STATES[life->state]);
}
