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
#define CC_ALG NO_WAIT       /* NO_WAIT, OCC or MVCC */
#define LOG_ALGORITHM TAURUS /* NONE, SERIAL, RAID, TAURUS, PLOVER or SILOR */
#define LOG_TYPE COMMAND     /* DATA or COMMAND */
#endif

/* Traits. The limits, which are the same in every variant, are in system/taurus.h. */

/* Records hold a procedure and its arguments, not the bytes written. */
#define LOGS_COMMANDS VARIANT_COMMAND

/* Rows keep older versions, and a transaction reads as of a timestamp. */
#define MULTI_VERSION VARIANT_MULTI_VERSION

/* Replay runs procedures on single-version rows, so a reader must replay before an overwriter. */
#define ORDERS_WRITE_AFTER_READ (LOGS_COMMANDS && !MULTI_VERSION)
