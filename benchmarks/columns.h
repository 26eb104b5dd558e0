/*
 * Describes a member of a struct as a taurus_column. Each macro takes the column's name, the
 * struct's tag, the member, and then any further fields: MONEY_COLUMN("w_ytd", warehouse, ytd).
 */
#pragma once

#include "system/taurus.h"

#define SIZE_OF(type, member) sizeof(((type *)0)->member)

#define COLUMN(label, tag, member, ...)                                                            \
    {                                                                                              \
        .name = (label), .offset = offsetof(struct tag, member),                                   \
        .size = SIZE_OF(struct tag, member), __VA_ARGS__                                           \
    }

/* A number in the key, as taurus_put_key writes it. */
#define KEY_COLUMN(...) COLUMN(__VA_ARGS__, .type = TAURUS_UINT, .in_key = true)

#define TEXT_COLUMN(...) COLUMN(__VA_ARGS__, .type = TAURUS_TEXT)
#define NUMBER_COLUMN(...) COLUMN(__VA_ARGS__, .type = TAURUS_UINT)

/* Signed, and in cents. */
#define MONEY_COLUMN(...) COLUMN(__VA_ARGS__, .type = TAURUS_INT, .decimals = 2)

/* In the initializer of a taurus_table_def: its columns, from an array. */
#define COLUMNS(array) .columns = (array), .column_count = sizeof(array) / sizeof(taurus_column)
