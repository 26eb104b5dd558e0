/*
 * Each variant is a binary of its own, and this passes a call on to the right one.
 *
 * It first runs that binary with --build-id, and goes on only if the answer is the wanted name and
 * this binary's own id. A binary that is stale or misnamed therefore never gets a call, and the one
 * that gets it has no reason to pass it on again.
 */
#pragma once

#include "cli/options/variants.h"
#include "platform/io.h"

/*
 * Returns STATUS_OK if this binary is that variant, for the simulator or not. Otherwise the process
 * becomes that binary, or the call fails because that binary is missing or belongs to another build.
 */
enum status variant_hand_over(const struct variant *variant, bool simulated, char **argv,
                              struct failure *failure);

/* Prints the answer to --build-id: this binary's name after "rundb-", and its build's id. */
void build_id_print(FILE *out);

/* The directory of this binary, through any links. Empty if it cannot be found. */
const char *own_directory(char path[MAX_PATH]);
