/* Reads the words of the command line: commands, rundb's options, and the flags of YCSB's client. */
#pragma once

#include "cli/options/arguments.h"

/*
 * Reads the command or the option at **words, in a list that ends with NULL and outlives the
 * arguments. If the next word is the option's value, it advances *words to that word.
 */
enum status parse_argument(struct arguments *arguments, char ***words, struct failure *failure);

/* Whether a word with one dash is a flag of YCSB's client, or a long option that lacks a dash. */
bool parser_knows(const char *word);
