/*
 * The variant that `make` builds. Edit the three choices, or give them to make:
 *
 *     make CC_ALG=OCC LOG_ALGORITHM=SILOR LOG_TYPE=DATA
 *
 * They pick which files are built. The Makefile reads them here and hands the compiler
 * CC_HEADER, SCHEME_HEADER and the VARIANT_* names.
 */
#pragma once

#ifndef VARIANT_CC
#define CC_ALG NO_WAIT       /* or another control of system/variant/list.mk */
#define LOG_ALGORITHM TAURUS /* or another scheme of that list */
#define LOG_TYPE COMMAND     /* DATA or COMMAND */
#endif

/* Traits. The limits, which are the same in every variant, are in system/taurus.h. */

#ifndef VARIANT_CC
/* Code that is compiled once for all variants fails to link if it uses a trait. */
extern const int data_needs_a_variant, command_needs_a_variant, multi_version_needs_a_variant;
#define VARIANT_DATA data_needs_a_variant
#define VARIANT_COMMAND command_needs_a_variant
#define VARIANT_MULTI_VERSION multi_version_needs_a_variant
#endif

/* Records hold the bytes written, or a procedure and its arguments. Without a log, neither is set. */
#define LOGS_DATA VARIANT_DATA
#define LOGS_COMMANDS VARIANT_COMMAND

/* Rows keep older versions, and a transaction reads as of a timestamp. */
#define MULTI_VERSION VARIANT_MULTI_VERSION

/* Replay runs procedures on single-version rows, so a reader must replay before an overwriter. */
#define ORDERS_WRITE_AFTER_READ (LOGS_COMMANDS && !MULTI_VERSION)
