/*
 * The parts of a `struct replay_order` for records that are ordered by LVs, of any number of lanes.
 * lv_replay.c has the rules, and says why they are right.
 */
#pragma once

#include "logging/replay_order.h"

void lv_replay_read_anchor(struct log_context *context, struct lv_shape shape,
                           const struct record *record);
void lv_replay_decode(struct replay_view *view, const struct log_context *context,
                      const struct record *record);
uint64_t lv_replay_proven_durable(const struct log_context *context, uint32_t log);
enum verdict lv_replay_judge(struct replay_view *view, const struct record *record);
