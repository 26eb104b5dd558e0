/* The reference of options, as the manual's Markdown and as the man page's roff. */
#pragma once

#include "cli/options/reference.h"

/* A heading and a table for each section. */
struct reference_writer markdown_writer(FILE *out);

/* A subsection for each section, and a tagged paragraph for each entry. */
struct reference_writer roff_writer(FILE *out);
