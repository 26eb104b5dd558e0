/* Makes a worker's requests: the input rules of clauses 2.4.1 to 2.8.1. */
#include "benchmarks/tpcc/internal.h"
#include "benchmarks/tpcc/rules.h"
#include "platform/memory.h"

/* The logical clock gains a second for this many of a worker's requests. */
#define REQUESTS_PER_TICK 1024

/* What stands in for the specification's terminals. */
struct terminal {
    struct random random;
    uint64_t requests; /* made so far */
    uint32_t first_clock;
    uint32_t warehouses;
    struct population population;
    uint32_t first_home, home_step, home_count;
    struct mix mix;
    struct odds remote_line, remote_payment;
};

static uint32_t between(struct terminal *terminal, uint32_t low, uint32_t high)
{
    return (uint32_t)random_between(&terminal->random, low, high);
}

static uint32_t now(const struct terminal *terminal)
{
    return terminal->first_clock + (uint32_t)(terminal->requests / REQUESTS_PER_TICK);
}

static uint8_t any_district(struct terminal *terminal)
{
    return (uint8_t)between(terminal, 1, DISTRICTS);
}

/* With the given odds, one of the other warehouses if there is any. */
static uint16_t maybe_remote(struct terminal *terminal, uint16_t home, struct odds odds)
{
    if (random_below(&terminal->random, odds.in) >= odds.times || terminal->warehouses == 1)
        return home;
    uint32_t other = between(terminal, 1, terminal->warehouses - 1);
    return (uint16_t)(other + (other >= home));
}

static struct customer_choice choose_customer(struct terminal *terminal, uint16_t w_id,
                                              uint32_t by_name_percent)
{
    struct customer_choice choice = {.w_id = w_id, .d_id = any_district(terminal)};
    uint32_t name =
        BY_NAME + random_last_name(&terminal->random, C_LAST_RUN, terminal->population.last_names);
    uint32_t c_id = nurand(&terminal->random, 1023, C_CUSTOMER, 1, terminal->population.customers);
    choice.who = (uint16_t)(random_chance(&terminal->random, by_name_percent) ? name : c_id);
    return choice;
}

/* Each of these writes a request's arguments, and returns their size. */

static size_t make_new_order(struct terminal *terminal, uint16_t home, void *to)
{
    struct new_order_args *args = to;
    args->customer = choose_customer(terminal, home, 0);
    args->clock = now(terminal);
    size_t size = sizeof *args;
    bool rolls_back = random_chance(&terminal->random, 1);
    for (uint32_t left = between(terminal, MIN_LINES, MAX_LINES); left > 0; left--) {
        struct line_request line;
        line.i_id = nurand(&terminal->random, 8191, C_ITEM, 1, terminal->population.items);
        if (rolls_back && left == 1)
            line.i_id = UNUSED_ITEM;
        line.supply_w_id = maybe_remote(terminal, home, terminal->remote_line);
        line.quantity = (uint8_t)between(terminal, 1, MAX_QUANTITY);
        size += put_line((uint8_t *)to + size, line, home);
    }
    return size;
}

static size_t make_payment(struct terminal *terminal, uint16_t home, void *to)
{
    struct payment_args *args = to;
    args->w_id = home;
    args->customer =
        choose_customer(terminal, maybe_remote(terminal, home, terminal->remote_payment), 60);
    args->d_id = args->customer.w_id == home ? args->customer.d_id : any_district(terminal);
    args->amount = between(terminal, MIN_PAYMENT, MAX_PAYMENT);
    args->clock = now(terminal);
    return sizeof *args;
}

static size_t make_order_status(struct terminal *terminal, uint16_t home, void *to)
{
    struct customer_choice *args = to;
    *args = choose_customer(terminal, home, 60);
    return sizeof *args;
}

static size_t make_delivery(struct terminal *terminal, uint16_t home, void *to)
{
    struct delivery_args *args = to;
    args->w_id = home;
    args->carrier_id = (uint8_t)between(terminal, 1, CARRIERS);
    args->clock = now(terminal);
    return sizeof *args;
}

static size_t make_stock_level(struct terminal *terminal, uint16_t home, void *to)
{
    struct stock_level_args *args = to;
    args->w_id = home;
    args->d_id = any_district(terminal);
    args->threshold = (uint8_t)between(terminal, MIN_THRESHOLD, MAX_THRESHOLD);
    return sizeof *args;
}

static size_t (*const makers[TPCC_TYPES])(struct terminal *terminal, uint16_t home, void *to) = {
    [TXN_NEW_ORDER] = make_new_order,       [TXN_PAYMENT] = make_payment,
    [TXN_ORDER_STATUS] = make_order_status, [TXN_DELIVERY] = make_delivery,
    [TXN_STOCK_LEVEL] = make_stock_level,
};

void tpcc_generate(struct generator *generator, taurus_request *requests, size_t count,
                   uint8_t *args)
{
    struct terminal *terminal = (struct terminal *)generator;
    for (size_t i = 0; i < count; i++, terminal->requests++) {
        uint32_t type = mix_draw(&terminal->mix, TPCC_TYPES, &terminal->random);
        uint32_t home = terminal->first_home +
                        terminal->home_step * between(terminal, 0, terminal->home_count - 1);
        size_t size = makers[type](terminal, (uint16_t)home, args);
        requests[i] =
            (taurus_request){.procedure = type, .size = (uint32_t)size, .args = args, .tag = type};
        args += size;
    }
}

struct generator *tpcc_new_generator(struct workload *workload, uint32_t worker, uint32_t workers)
{
    const struct tpcc *tpcc = tpcc_of(workload);
    struct terminal *terminal = memory_lines(sizeof *terminal);
    if (!terminal)
        return NULL;
    /* With the clock in its stream, a resumed run does not repeat the run before. */
    terminal->random = random_new(tpcc->seed + random_mix(tpcc->first_clock), worker);
    terminal->first_clock = tpcc->first_clock;
    terminal->warehouses = tpcc->warehouses;
    terminal->population = tpcc->population;
    terminal->mix = tpcc->mix;
    terminal->remote_line = tpcc->remote_line;
    terminal->remote_payment = tpcc->remote_payment;

    /* Warehouses are dealt out like cards. If they run out, the deal starts again. */
    terminal->first_home = worker % tpcc->warehouses + 1;
    terminal->home_step = workers;
    terminal->home_count = (tpcc->warehouses - terminal->first_home) / workers + 1;
    return (struct generator *)terminal;
}

static_assert(offsetof(struct history, date) == 0 && offsetof(struct order, entry_d) == 0 &&
                  offsetof(struct order_line, delivery_d) == 0,
              "note_date reads a row's first column");

static bool note_date(void *context, const void *key, const void *row)
{
    (void)key;
    int64_t *latest = context;
    int64_t date = *(const int64_t *)row;
    *latest = date > *latest ? date : *latest;
    return true;
}

enum status tpcc_resume(struct workload *workload, taurus_db *db, struct failure *failure)
{
    static const enum tpcc_table dated[] = {HISTORY, ORDERS, ORDER_LINE};
    int64_t latest = date_at(0);
    for (size_t i = 0; i < COUNT_OF(dated); i++)
        TRY(engine_status(db, taurus_each_row(db, dated[i], note_date, &latest), failure));
    tpcc_of(workload)->first_clock = (uint32_t)(latest - date_at(0) + 1);
    return STATUS_OK;
}
