/*
 * The manifest says what a database is and which files make it up. It is replaced whole: written
 * to a temporary file, synced, renamed, and its directory synced.
 *
 *   8 bytes "TAURUSDB", 4 bytes format version, the fields, 8 bytes checksum of all before
 *
 * The fields come in the order of manifest_fields in manifest.c. A number is a varint, a text or a
 * blob is its length and its bytes, and a list is its count and its items.
 */
#pragma once

#include "logging/block.h"
#include "logging/lv.h"

#define MANIFEST_NAME "manifest"
#define MANIFEST_TEMPORARY_NAME "manifest.new"

#define NAME_BYTES 64
#define MAX_DIRS 64
#define MAX_MANIFEST_TABLES 256
#define MAX_PROCEDURES 1024
#define MAX_INCARNATIONS 32
#define MAX_CHECKPOINT_PARTS 64
#define MAX_BLOB_BYTES (64 * KIB)

struct blob {
    char *bytes; /* NULL, or allocated, with a NUL after them */
    uint64_t size;
};

/* A table with the fingerprint of its definition, or a procedure or loader with its version. */
struct named {
    char name[NAME_BYTES];
    uint64_t number;
};

/* What recovery needs of one log in one incarnation. */
struct log_extent {
    struct position start; /* where to start reading */
    uint64_t start_lsn;    /* records up to this are in the checkpoint */
    uint64_t blocks;       /* so many are known to be durable; when closed, that is all */
    uint64_t end_lsn;      /* when closed: ELV */
};

/* The time from one opening for writing to the next. Each has its own files, and LSNs from 0. */
struct incarnation {
    uint32_t number;
    uint32_t closed;
    struct log_extent logs[MAX_LOGS];
};

/* Records where its logs end. */
void incarnation_close(struct incarnation *incarnation, const struct position *ends, uint32_t logs);

enum base_kind { BASE_EMPTY, BASE_LOADER, BASE_CHECKPOINT };

struct manifest {
    uint32_t version;
    uint64_t database; /* a random id */
    char cc[NAME_BYTES], log[NAME_BYTES], log_type[NAME_BYTES];
    struct blob application;
    uint32_t logs;
    uint32_t stripes; /* of each log; 0 if they are plain files */
    uint32_t dir_count;
    struct blob
        dirs[MAX_DIRS]; /* absolute; the first is wherever the manifest is, and not stored */

    /* An id in a log or a checkpoint is a place in these lists, which only grow. */
    uint32_t table_count, procedure_count;
    struct named tables[MAX_MANIFEST_TABLES];
    struct named procedures[MAX_PROCEDURES];

    /* The state that the logs are replayed onto. */
    uint32_t base;
    uint64_t base_writes; /* transactions that it holds */
    struct named loader;
    struct blob loader_params;
    uint64_t loader_digest;
    uint32_t checkpoint; /* the number of the last one */
    uint32_t part_count;
    uint64_t part_blocks[MAX_CHECKPOINT_PARTS];

    uint32_t last_incarnation; /* its number */
    uint32_t incarnation_count;
    struct incarnation incarnations[MAX_INCARNATIONS];
};

/* Replaces the blob's bytes with a copy of these. Returns false when memory is short. */
bool blob_set(struct blob *blob, const void *bytes, size_t size);

/* Frees what it holds, and zeroes it. */
void manifest_clear(struct manifest *manifest);

/* Into a cleared manifest. STATUS_NO_DATABASE if there is no such file. */
enum status manifest_read(struct manifest *manifest, struct io *io, const char *dir,
                          struct failure *failure);

enum status manifest_write(struct manifest *manifest, struct io *io, const char *dir,
                           struct failure *failure);
