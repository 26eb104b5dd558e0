#include "benchmarks/ycsb/check.h"

#include "benchmarks/ycsb/numbers.h"
#include "benchmarks/ycsb/values.h"

#include <inttypes.h>
#include <stdlib.h>

struct census {
    const struct ycsb *ycsb;
    struct numbers deleted;
    uint64_t loaded;   /* of the loaded records, those that are accounted for */
    uint64_t number;   /* of the last record visited */
    const char *fault; /* what is wrong with it */
};

static const char *fault_in_text(const uint8_t *text, size_t size)
{
    uint8_t letters = 0;
    for (size_t i = 0; i < size; i++)
        letters |= (uint8_t)(text[i] - FIRST_LETTER);
    return letters < LETTER_COUNT ? NULL : "holds bytes that no transaction writes";
}

static const char *fault_in_row(const struct ycsb *ycsb, const void *key, const void *row)
{
    const char *fault = NULL;
    if (!ycsb_varies(ycsb)) {
        fault = fault_in_text(row, ycsb->row_size);
        return !fault && ycsb->verifiable && !ycsb_verify(ycsb, key, 0, row)
                   ? "does not hold the text that dataintegrity expects"
                   : fault;
    }
    const taurus_value *values = row;
    for (uint32_t i = 0; i < ycsb->fields && !fault; i++)
        fault = values[i].size < ycsb->lengths.least || values[i].size > ycsb->lengths.most
                    ? "has a field of a length that no transaction writes"
                    : fault_in_text(values[i].data, values[i].size);
    return fault;
}

static bool count_record(struct census *census, uint64_t number)
{
    const struct ycsb *ycsb = census->ycsb;
    census->number = number;
    if (number - ycsb->first < ycsb->loaded)
        census->loaded++;
    else if (number < ycsb->records || !ycsb->churns)
        census->fault = "was neither loaded nor inserted";
    return !census->fault;
}

static bool check_row(void *context, const void *key, const void *row)
{
    struct census *census = context;
    if (count_record(census, ycsb_number_of(census->ycsb, key)))
        census->fault = numbers_have(&census->deleted, census->number)
                            ? "was deleted, but is still there"
                            : fault_in_row(census->ycsb, key, row);
    return !census->fault;
}

static enum status take_census(struct census *census, taurus_db *db, struct failure *failure)
{
    const struct ycsb *ycsb = census->ycsb;
    if (ycsb->churns)
        TRY(numbers_add(&census->deleted, ycsb, db, ycsb->deleted, 0, failure));
    for (uint64_t i = 0; i < census->deleted.count; i++)
        if (!count_record(census, census->deleted.items[i]))
            return STATUS_OK;
    return engine_status(db, taurus_each_row(db, ycsb->table, check_row, census), failure);
}

enum status ycsb_check(struct workload *workload, taurus_db *db, struct failure *failure)
{
    const struct ycsb *ycsb = (struct ycsb *)workload;
    struct census census = {.ycsb = ycsb};
    enum status status = take_census(&census, db, failure);
    free(census.deleted.items);
    TRY(status);
    if (census.fault)
        return FAIL(failure, STATUS_ROLLBACK, "YCSB's record %" PRIu64 " %s", census.number,
                    census.fault);
    if (census.loaded != ycsb->loaded)
        return FAIL(failure, STATUS_ROLLBACK,
                    "YCSB's table has %" PRIu64 " of the %" PRIu64 " records that were loaded%s",
                    census.loaded, ycsb->loaded,
                    census.deleted.count ? ", counting those that were deleted" : "");
    return STATUS_OK;
}
