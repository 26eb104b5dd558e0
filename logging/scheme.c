#include "logging/scheme.h"

#include "platform/memory.h"

uint64_t pending_by_lsn(const struct log_set *logs, const uint64_t *ticket)
{
    return lv_above(logs->shape, ticket, logs->plv);
}

uint64_t pending_by_marker(const struct log_set *logs, const uint64_t *ticket)
{
    return log_set_markers_below(logs, ticket[0]);
}

/*
 * The most threads for a narrow order, each of which also needs a log of its own. With more, their waits
 * for each other cost about as much as that order saves, even where few records conflict.
 */
#define MOST_NARROW_THREADS 4

const struct replay_order *scheme_replay_order(const struct scheme_description *description,
                                               uint32_t threads, uint32_t logs)
{
    bool is_narrow = description->narrow_replay && threads <= min_u64(logs, MOST_NARROW_THREADS);
    return is_narrow ? description->narrow_replay : &description->replay;
}

static void check_order(const struct scheme_description *description,
                        const struct replay_order *replay)
{
    assert(replay->judge || description->layout == LOGS_NONE);
    assert((replay->waits != WAITS_FOR_LV && replay->waits != WAITS_FOR_SEQUENCE) ||
           replay->decode);
    assert(replay->waits != WAITS_FOR_SEQUENCE || replay->in_log_order);
    /* A rule that drops a write would lose its changes to columns that the winner left alone. */
    assert(!replay->apply_rule || description->whole_rows || description->changes_by_row);
    /* Without watermarks, the tombstones that such a rule needs could never be collected. */
    assert(!replay->apply_rule || replay->watermark_before);
}

static void check_description(const struct scheme_description *description)
{
    assert(description->name && description->title && description->summary);
    assert(description->pending);
    assert(description->pending != pending_by_marker || description->tick);
    assert(!(description->record_flags & ~(uint32_t)RECORD_OPTIONAL_FLAGS));
    check_order(description, &description->replay);
    if (description->narrow_replay)
        check_order(description, description->narrow_replay);
}

static void store_value(const struct scheme_description *description, void *scheme,
                        const struct option *option, struct option_value value)
{
    assert(option->field + sizeof value <= description->size);
    memcpy((char *)scheme + option->field, &value, sizeof value);
}

void *scheme_new(const struct scheme_description *description)
{
    check_description(description);
    void *scheme = memory_lines(max_u64(description->size, 1));
    for (const struct option *option = description->options; scheme && option && option->name;
         option++)
        store_value(description, scheme, option, option_initial(option));
    return scheme;
}

enum status scheme_set(const struct scheme_description *description, void *scheme, const char *name,
                       const char *text, struct failure *failure)
{
    const struct option *option = option_find(description->options, name);
    struct option_value value;
    if (!option)
        return STATUS_NOT_FOUND;
    TRY(option_parse(option, name, text, &value, failure));
    store_value(description, scheme, option, value);
    return STATUS_OK;
}
