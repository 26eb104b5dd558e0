/*
 * Logs that this engine wrote never wait in a circle. Others must not hang recovery.
 *
 * A thread that has long been idle takes a fingerprint of all that a record could be waiting for. If
 * it still gets nowhere, it marks each log whose first portion it owns as stuck there.
 */
#pragma once

#include "recovery/runner.h"

/* 0 while a log is being read for a marker that a record waits for. */
uint64_t deadlock_fingerprint(const struct schedule *schedule);

/* After a turn that began at that fingerprint and got nowhere. Sets the failure if all are stuck. */
void deadlock_check(const struct runner *self, uint64_t fingerprint);
