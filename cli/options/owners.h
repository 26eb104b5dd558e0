/*
 * An option's owner is whoever describes it and reads its value: rundb, the engine, a logging
 * scheme or a workload. Every rundb knows all owners, whichever variant it is. Two owners may use
 * one name, as several workloads use "mix".
 */
#pragma once

#include "cli/options/options.h"

/* A set of kinds is these bits together. */
enum owner_kind {
    OWNER_RUNDB = 1,
    OWNER_ENGINE = 2,
    OWNER_SCHEME = 4,
    OWNER_WORKLOAD = 8,
};

struct owner {
    enum owner_kind kind;
    const char *name, *title, *summary; /* of a scheme or a workload */
    const struct option *options;       /* never NULL */
};

/* rundb, the engine, the schemes and the workloads, in that order. False past the last. */
bool owner_at(size_t index, struct owner *owner);

/* The commands with which rundb offers one of an owner's options. It may be none. */
unsigned owner_offers(const struct owner *owner, const struct option *option);

/* What all owners together make of a name on the command line. Zeros if none offers it. */
struct claim {
    const struct option *option; /* the first that takes a value, or else the first flag */
    bool is_flag;                /* for some owner */
    unsigned owners;             /* a set of kinds */
    unsigned commands;
};

struct claim claim_on(const char *name);

/* The name of the option that an unknown name is probably a slip for, or NULL. */
const char *option_resembling(const char *name);
