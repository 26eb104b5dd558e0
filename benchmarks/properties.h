/*
 * YCSB's workload files and the simulator's machines, read as Java reads properties. A byte-order
 * mark (UTF-8 or UTF-16) and spaces at the end of a value are also allowed.
 */
#pragma once

#include "benchmarks/workload.h"

#define MAX_PROPERTIES_BYTES MIB /* of one file */

/* Zeroed, it is empty. It owns its items' texts. The items are in the order of reading. */
struct properties {
    struct setting *items;
    size_t count;
};

/* For messages. */
struct file_kind {
    const char *name;    /* "workload file" */
    const char *example; /* of a line */
};

/* These append. Bad text, or a file that cannot be read, gives STATUS_INVALID. */
enum status properties_read_file(struct properties *properties, const char *path,
                                 const struct file_kind *kind, struct failure *failure);

/* `name` stands for the file in origins and messages. */
enum status properties_parse(struct properties *properties, const char *name, const void *bytes,
                             size_t size, struct failure *failure);

/* The argument of -p. */
enum status properties_add(struct properties *properties, const char *key_equals_value,
                           struct failure *failure);

/* Leaves it empty. */
void properties_free(struct properties *properties);
