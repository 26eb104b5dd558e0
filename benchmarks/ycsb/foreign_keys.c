#include "benchmarks/ycsb/foreign_keys.h"

#include "platform/number.h"

#include <fnmatch.h>
#include <strings.h>

/* In both tables a key is a shell pattern. These cannot change the work, whatever their values. */
/* clang-format off */
static const char *const idle_keys[] = {
    /* How a client measures and reports. */
    "debug", "debug.pprof", "exporter", "exportfile", "exportmeasurementsinterval", "label",
    "latencytrackederrors", "measurementtype", "outputstyle", "reportlatencyforeacherror",
    "silence", "sleepafterload", "spin.sleep", "verbose", "hdrhistogram.*", "histogram.*",
    "htrace.*", "measurement.*", "timeseries.*",
    /* Names, retries of what cannot fail here, and the file of a distribution that is refused. */
    "table", "fieldnameprefix", "readallfieldsbyname", "core_workload_insertion_retry_*",
    "fieldlengthhistogram",
    /* How to reach and set up some other database. */
    "db", "dbname", "dropdata", "host", "hosts", "port", "clientbuffering", "columnfamily",
    "discardscannedrecord", "durability", "writebuffersize", "*.dbname", "*.dir", "*.endpoint",
    "*.host", "*.hosts", "*.password", "*.port", "*.url", "*.user", "*.username",
    "accumulo.*", "aerospike.*", "arangodb.*", "as.*", "azure*.*", "badger.*", "basicdb.*",
    "bolt.*", "cassandra.*", "cloudspanner.*", "couchbase.*", "db.*", "dynamodb.*",
    "elasticsearch.*", "es.*", "etcd.*", "fdb.*", "foundationdb.*", "geode.*", "google*.*",
    "hbase.*", "ignite.*", "jdbc.*", "kudu_*", "leveldb.*", "lmdb.*", "memcached.*", "minio.*",
    "mongodb.*", "mysql.*", "orientdb.*", "pg.*", "postgrenosql.*", "redis.*", "riak.*",
    "rocksdb.*", "s3.*", "scylla.*", "solr.*", "spanner.*", "sqlite.*", "tarantool.*", "tikv.*",
    "voltdb.*", "wiredtiger.*", "zookeeper.*",
};
/* clang-format on */

#define SHORT_KEYS "a key is always 8 bytes here, so leave it out"
#define NO_BATCHES "each operation is one transaction here, so leave it out"
#define FREE_SCANS "scans are not held back here, so leave it out"
#define ONLY_LOAD "leave it out, and give --txns 0 to load and do no more"
#define SKEW "the skew of the requests is zipfian_const"

/* These ask for work that rundb does not do. The first that matches holds. */
static const struct unsupported_key {
    const char *pattern;
    const char *neutral; /* the value that asks for nothing, or NULL */
    const char *advice;
    bool needs_scans;
} unsupported_keys[] = {
    {"zeropadding", "1", SHORT_KEYS, false},
    {"keyprefix", "user", SHORT_KEYS, false},
    {"keylength", "8", SHORT_KEYS, false},
    {"batch.size", "1", NO_BATCHES, false},
    {"batchsize", "1", NO_BATCHES, false},
    {"maxscanrate", "0", FREE_SCANS, true},
    {"scanoptimelimit", "0", FREE_SCANS, true},
    {"dotransactions", "true", ONLY_LOAD, false},
    {"dotransaction", "true", ONLY_LOAD, false},
    {"command", "run", ONLY_LOAD, false},
    {"doload", "true", "leave it out, and give --resume to use a table that is loaded", false},
    {"limit.file", "", "set one rate for the whole run with target", false},
    {"seed", NULL, "give --seed in its place", false},
    {"*proportion", NULL,
     "there are readproportion, updateproportion, insertproportion, scanproportion, "
     "readmodifywriteproportion and deleteproportion",
     false},
    {"*zipf*", NULL, SKEW, false},
    {"*theta*", NULL, SKEW, false},
    {"*skew*", NULL, SKEW, false},
    {"*", NULL, "spell it as in docs/ycsb.md, or leave it out", false},
};

static bool matches(const char *pattern, const struct setting *setting)
{
    return fnmatch(pattern, setting->name, FNM_CASEFOLD) == 0;
}

static bool is_idle(const struct setting *setting)
{
    for (size_t i = 0; i < COUNT_OF(idle_keys); i++)
        if (matches(idle_keys[i], setting))
            return true;
    return false;
}

static bool is_same_value(const char *one, const char *other)
{
    double a, b;
    return parse_real(one, &a) && parse_real(other, &b) ? a == b : strcasecmp(one, other) == 0;
}

static enum status check_value(const struct setting *setting, bool scans, struct failure *failure)
{
    const struct unsupported_key *key = unsupported_keys;
    while (!matches(key->pattern, setting))
        key++;
    if ((key->needs_scans && !scans) ||
        (key->neutral && is_same_value(setting->value, key->neutral)))
        return STATUS_OK;
    if (!key->neutral)
        return FAIL(failure, STATUS_INVALID,
                    "%s: '%.100s' is not a key that rundb knows, and may be meant to change the "
                    "work" ADVICE "%s",
                    setting->origin, setting->name, key->advice);
    return FAIL(failure, STATUS_INVALID, "%s: %s cannot be '%.100s'" ADVICE "%s", setting->origin,
                setting->name, setting->value, key->advice);
}

static bool is_overridden(const struct settings *settings, const struct setting *setting)
{
    for (const struct setting *later = settings->items + settings->count; --later > setting;)
        if (later->property && strcmp(later->name, setting->name) == 0)
            return true;
    return false;
}

enum status settle_foreign_keys(struct settings_reader *reader, bool scans)
{
    const struct settings *settings = reader->settings;
    for (size_t i = 0; i < settings->count; i++) {
        const struct setting *setting = &settings->items[i];
        if (!setting->property || settings_were_asked_for(reader, setting))
            continue;
        if (!is_idle(setting) && check_value(setting, scans, reader->failure) != STATUS_OK) {
            if (is_overridden(settings, setting))
                continue;
            return STATUS_INVALID;
        }
        if (strcmp(setting->name, "table") != 0 || strcmp(setting->value, "usertable") != 0)
            settings_warn(reader, "%s: %.100s has no meaning here, and is ignored", setting->origin,
                          setting->name);
    }
    reader->properties_settled = true;
    return STATUS_OK;
}
