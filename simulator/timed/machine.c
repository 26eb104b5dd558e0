#include "simulator/timed/machine.h"

#include "benchmarks/properties.h"
#include "platform/io_throttled.h"
#include "platform/option.h"
#include "platform/thread.h"
#include "simulator/arena.h"

#include <unistd.h>

/* The assembler puts the file's text in the program. */
#define BUILT_IN(symbol, file)                                                                     \
    __asm__(".pushsection .rodata\n" #symbol ": .incbin \"simulator/machines/" file "\"\n"         \
            ".byte 0\n.popsection");                                                               \
    extern const char symbol[] __attribute__((visibility("hidden")))

BUILT_IN(paper_nvme_text, "paper-nvme.machine");
BUILT_IN(paper_hdd_text, "paper-hdd.machine");

static const struct {
    const char *name, *text;
} built_in[] = {{"paper-nvme", paper_nvme_text}, {"paper-hdd", paper_hdd_text}};

static const struct file_kind machine_file = {"machine file", "like = paper-nvme"};

#define HOST "host"
#define LIKE "like"

static bool is_disk(const char *text)
{
    struct device_speed speed;
    return device_speed_parse(text, &speed);
}

#define FIELD(name) .field = offsetof(struct machine, name)
#define TIME(key, name)                                                                            \
    {                                                                                              \
        key, OPTION_REAL, .least = 0.001, .most = 1e6, FIELD(name)                                 \
    }

/* A key with an initial value may be left out, and that value is always 0 or off. */
/* clang-format off */
static const struct option keys[] = {
    {"sockets", OPTION_COUNT, .least = 1, .most = MAX_SOCKETS, FIELD(sockets)},
    {"cores", OPTION_COUNT, .least = 1, .most = MAX_CPUS, FIELD(cores)},
    {"threads", OPTION_COUNT, .least = 1, .most = 8, FIELD(threads)},
    {"shared-core-speed", OPTION_REAL, .least = 0.1, .most = 1, FIELD(shared_core_speed)},
    TIME("step-ns", step_ns),
    TIME("atomic-ns", atomic_ns),
    TIME("pause-ns", pause_ns),
    TIME("clock-ns", clock_ns),
    TIME("kernel-ns", kernel_ns),
    TIME("wake-ns", wake_ns),
    {"private-cache", OPTION_BYTES, .least = 16 * KIB, .most = 16 * MIB, FIELD(private_cache)},
    {"shared-cache", OPTION_BYTES, .least = 0, .most = 1024 * MIB, FIELD(shared_cache)},
    {"misses", OPTION_COUNT, .least = 1, .most = MOST_MISSES, FIELD(misses)},
    TIME("shared-cache-ns", shared_cache_ns),
    TIME("line-ns", line_ns),
    TIME("far-line-ns", far_line_ns),
    TIME("memory-ns", memory_ns),
    TIME("far-memory-ns", far_memory_ns),
    {"fill-ns", OPTION_REAL, .least = 0, .most = 1e6, FIELD(fill_ns), .initial = "0"},
    {"reads-take-lines", OPTION_FLAG, FIELD(reads_take_lines), .initial = "off"},
    {"memory-gbps", OPTION_REAL, .least = 1, .most = 1e5, FIELD(memory_gbps)},
    {"link-gbps", OPTION_REAL, .least = 1, .most = 1e5, FIELD(link_gbps)},
    {"disk", OPTION_TEXT, .accepts = is_disk, .form = DEVICE_SPEED_FORM, FIELD(disk)},
    {"disks", OPTION_COUNT, .least = 1, .most = 64, FIELD(disks)},
    {0},
};
/* clang-format on */

struct reading {
    struct machine *machine;
    const char *host_file;
    bool given[COUNT_OF(keys)];
    struct failure *failure;
};

static enum status set_key(struct reading *reading, const struct setting *setting)
{
    const struct option *key = option_find(keys, setting->name);
    if (!key)
        return FAIL(reading->failure, STATUS_INVALID,
                    "%s: a machine has nothing called '%.100s'" ADVICE
                    "docs/simulator.md lists the keys",
                    setting->origin, setting->name);
    char spelling[512];
    (void)snprintf(spelling, sizeof spelling, "%s: %s", setting->origin, key->name);
    struct option_value value;
    TRY(option_parse(key, spelling, setting->value, &value, reading->failure));
    char *field = (char *)reading->machine + key->field;
    if (key->kind == OPTION_TEXT)
        (void)snprintf(field, sizeof reading->machine->disk, "%s", setting->value);
    else if (key->kind == OPTION_REAL)
        memcpy(field, &value.real, sizeof value.real);
    else
        memcpy(field, &value.count, sizeof value.count);
    reading->given[key - keys] = true;
    return STATUS_OK;
}

static const char *built_in_text(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(built_in); i++)
        if (strcmp(built_in[i].name, name) == 0)
            return built_in[i].text;
    return NULL;
}

static bool is_known(const char *name)
{
    return built_in_text(name) || strcmp(name, HOST) == 0;
}

static enum status load(struct reading *reading, const char *name, struct properties *lines)
{
    struct failure *failure = reading->failure;
    const char *text = built_in_text(name);
    if (text)
        return properties_parse(lines, name, text, strlen(text), failure);
    if (strcmp(name, HOST) != 0) {
        enum status status = properties_read_file(lines, name, &machine_file, failure);
        if (status != STATUS_OK && access(name, F_OK) != 0)
            failure_advise(failure, "name a file, or paper-nvme, paper-hdd or " HOST);
        return status;
    }
    if (access(reading->host_file, F_OK) != 0)
        return FAIL(failure, STATUS_INVALID,
                    "this host has not been measured: there is no %.700s" ADVICE
                    "in the source tree run `make calibrate`",
                    reading->host_file);
    return properties_read_file(lines, reading->host_file, &machine_file, failure);
}

static enum status set_keys(struct reading *reading, const struct properties *lines)
{
    for (size_t i = 0; i < lines->count; i++)
        if (strcmp(lines->items[i].name, LIKE) != 0)
            TRY(set_key(reading, &lines->items[i]));
    return STATUS_OK;
}

static enum status start_from(struct reading *reading, const struct setting *like)
{
    if (!is_known(like->value))
        return FAIL(reading->failure, STATUS_INVALID,
                    "%s: " LIKE " cannot be '%.100s'" ADVICE "use paper-nvme, paper-hdd or " HOST,
                    like->origin, like->value);
    struct properties lines = {0};
    enum status status = load(reading, like->value, &lines);
    if (status == STATUS_OK)
        status = set_keys(reading, &lines);
    properties_free(&lines);
    return status;
}

static enum status read_lines(struct reading *reading, const char *name, struct properties *lines)
{
    TRY(load(reading, name, lines));
    for (size_t i = 0; i < lines->count; i++)
        if (strcmp(lines->items[i].name, LIKE) == 0)
            TRY(start_from(reading, &lines->items[i]));
    return set_keys(reading, lines);
}

enum status machine_read(struct machine *machine, const char *name, const char *host_file,
                         struct failure *failure)
{
    *machine = (struct machine){0};
    struct reading reading = {.machine = machine, .host_file = host_file, .failure = failure};
    struct properties lines = {0};
    enum status status = read_lines(&reading, name, &lines);
    properties_free(&lines);
    TRY(status);
    for (const struct option *key = keys; key->name; key++)
        if (!reading.given[key - keys] && !key->initial)
            return FAIL(failure, STATUS_INVALID,
                        "the machine %.700s does not give %s" ADVICE
                        "add it, or start from another machine with a line like " LIKE
                        " = paper-nvme",
                        name, key->name);
    if (machine_cpus(machine) > MAX_CPUS)
        return FAIL(failure, STATUS_INVALID,
                    "the machine %.700s has %u hardware threads, and the most is %d", name,
                    machine_cpus(machine), MAX_CPUS);
    return STATUS_OK;
}
