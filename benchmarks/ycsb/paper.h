/* The paper's YCSB: each transaction reads and writes a few rows, which plain Zipf picks. */
#pragma once

#include "benchmarks/ycsb/table.h"
#include "benchmarks/ycsb/zipf.h"

#define YCSB_MAX_ACCESSES 100000

struct paper {
    struct ycsb ycsb;
    taurus_procedure procedure;
    uint32_t access_size;
    uint64_t write_chance, cross_chance; /* in units of 2^-32 */
    uint64_t partitions;                 /* a row's is its number modulo this */
    struct zipf zipf;                    /* over the rows of one partition */
};

enum status ycsb_paper_init(struct paper *paper, struct settings_reader *reader);
