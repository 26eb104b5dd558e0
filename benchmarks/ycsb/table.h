/*
 * YCSB's table, which the paper's workload and the core workloads share.
 *
 * Records have numbers. A record's key is its number, or a one-to-one hash of it, in 8 bytes. Its
 * row is `fields` texts of `field_size` bytes, or as many taurus_values if their lengths vary.
 *
 * The core workloads also keep the bare keys of the records that they have deleted, in a table of
 * their own. That tells a deleted record from a lost one, also after recovery, and a table that has
 * been emptied from one that was never loaded.
 */
#pragma once

#include "benchmarks/random.h"
#include "benchmarks/workload.h"
#include "benchmarks/ycsb/varying.h"

#define YCSB_MAX_RECORDS UINT64_C(10000000000)
#define YCSB_MAX_FIELDS 255
#define YCSB_FIELD_SIZE 100 /* the paper's, and YCSB's default */
#define YCSB_KEY_SIZE 8

/* Each kind of YCSB starts with this. It is constant while workers run. */
struct ycsb {
    struct workload workload;
    taurus_table table, deleted;
    uint32_t fields, field_size, row_size;
    bool hashed_keys, ordered;
    bool churns;            /* records may be inserted and deleted */
    bool verifiable;        /* its texts are integrity.h's */
    uint64_t records;       /* inserted records are numbered from here */
    uint64_t first, loaded; /* the numbers that are loaded */
    uint64_t seed;
    struct field_lengths lengths;
};

static inline bool ycsb_varies(const struct ycsb *ycsb)
{
    return ycsb->lengths.distribution != LENGTHS_CONSTANT;
}

/* The bytes that making a row takes, with the texts of its values. */
static inline size_t ycsb_row_room(const struct ycsb *ycsb)
{
    return ycsb->row_size + (ycsb_varies(ycsb) ? ycsb->fields * ycsb->lengths.most : 0);
}

/* Makes a new record's row at the start of that room, which is aligned to 8 bytes. */
void ycsb_make_row(const struct ycsb *ycsb, const void *key, uint64_t seed, void *room);

static inline void ycsb_put_key(const struct ycsb *ycsb, uint8_t *key, uint64_t number)
{
    taurus_put_key(key, YCSB_KEY_SIZE, ycsb->hashed_keys ? random_mix(number) : number);
}

uint64_t ycsb_number_of(const struct ycsb *ycsb, const void *key);

/* For a verifiable table. `bytes` has the whole row if `field` is 0, and else that field, from 1. */
void ycsb_fill_verifiable(const struct ycsb *ycsb, const void *key, uint32_t field, uint8_t *bytes);
bool ycsb_verify(const struct ycsb *ycsb, const void *key, uint32_t field, const uint8_t *bytes);

/* Reads rows, fields and seed, and fills in the rest as the paper has it. */
enum status ycsb_table_init(struct ycsb *ycsb, struct settings_reader *reader);

/* Once the table's shape is final: fills in what the table decides. */
void ycsb_table_finish(struct ycsb *ycsb);

/* Defines the tables and the loader. */
enum status ycsb_table_define(struct ycsb *ycsb, taurus_db *db, struct failure *failure);

/* The streams below YCSB_MAX_RECORDS are the loader's. */
static inline struct random ycsb_worker_random(const struct ycsb *ycsb, uint32_t worker)
{
    return random_new(ycsb->seed, YCSB_MAX_RECORDS + worker);
}
