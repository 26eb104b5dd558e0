/*
 * A column that the stored table lacks is added if a call says so, and is otherwise a name for the
 * bytes that are there. Rows may grow only with a column that is added, or that runs on from their
 * old end. Other new bytes are zero. They may have names too, since a release that this database has
 * skipped may have left them unnamed.
 */
#include "system/catalog/columns.h"

#include "system/catalog/history.h"

#include <stdlib.h>

#define CHANGED "table '%s' has changed since the database was made"

struct comparison {
    struct catalog *catalog;
    taurus_table table;
    const char *name;
    struct widening_plan *plan;
    const struct table_definition *old, *now;
    bool *is_stored; /* for each column of the definition */
    struct failure *failure;
};

static enum status fail_sizes(const struct comparison *self)
{
    return FAIL(self->failure, STATUS_INVALID,
                CHANGED ", in its sizes, order or partitions" ADVICE
                        "define it as it was. Its rows can grow only with a new column",
                self->name);
}

static enum status check_sizes(const struct comparison *self)
{
    const struct table_definition *old = self->old, *now = self->now;
    if (old->key_size != now->key_size || old->ordered != now->ordered)
        return fail_sizes(self);
    if (partition_size(old) != partition_size(now))
        return fail_sizes(self);
    if ((old->row_size == TAURUS_VARYING) != (now->row_size == TAURUS_VARYING))
        return fail_sizes(self);
    return now->row_size >= old->row_size ? STATUS_OK : fail_sizes(self);
}

static enum status check_new_column(const struct comparison *self, const struct column *column,
                                    bool is_added)
{
    for (uint32_t i = 0; is_added && i < self->old->column_count; i++)
        if (columns_overlap(column, &self->old->columns[i]))
            return FAIL(self->failure, STATUS_INVALID,
                        CHANGED ": it has an overlapping new column '%s'" ADVICE
                                "put that in bytes that no other column names, or to keep what is "
                                "there, remove the call that adds it",
                        self->name, column->name);
    if (is_added && self->old->row_size == TAURUS_VARYING)
        return FAIL(self->failure, STATUS_INVALID,
                    "column '%s' of table '%s' is the whole row, so it cannot be added" ADVICE
                    "leave it in the definition, and remove the call that adds it",
                    column->name, self->name);
    return STATUS_OK;
}

/* Whether the rows grow by a column that is added, or by one that runs on from their old end. */
static bool growth_is_explained(const struct comparison *self)
{
    uint32_t end = self->old->row_size;
    for (uint32_t i = 0; i < self->now->column_count; i++) {
        const struct column *column = &self->now->columns[i];
        bool runs_on =
            !column->in_key && column->offset < end && column->offset + column->size > end;
        if (!self->is_stored[i] && (runs_on || history_add_of(self->catalog, self->table, i)))
            return true;
    }
    return false;
}

/* The add that bears the column's name, if no call at all is about the column itself. Or NULL. */
static const struct column_change *add_of_namesake(const struct comparison *self, uint32_t position)
{
    const struct column_change *found = NULL;
    for (uint32_t i = 0; i < self->catalog->change_count; i++) {
        const struct column_change *change = &self->catalog->changes[i];
        if (change->table == self->table && change->column == position)
            return NULL;
        if (change_adds(change, self->table) &&
            !strcmp(change->name, self->now->columns[position].name))
            found = change;
    }
    return found;
}

/*
 * For a column after the old end that has no add of its own. A release that renames "price" and adds a
 * new "price" may have made the add first, which then seems to be of the old column. Its fill is used
 * if the database still has the old column under that name, and the fill suits both columns alike.
 */
static enum status find_early_add(const struct comparison *self, uint32_t position, bool may_grow,
                                  const struct column_change **add)
{
    const struct column *column = &self->now->columns[position];
    uint32_t old = find_column(self->old, column->name);
    *add = old == NO_COLUMN ? NULL : add_of_namesake(self, position);
    if (*add && self->old->columns[old].type == column->type &&
        self->old->columns[old].size == column->size)
        return STATUS_OK;
    if (!*add && may_grow)
        return STATUS_OK;
    return FAIL(self->failure, STATUS_INVALID,
                CHANGED ": it has an undeclared new column '%s' after the end of its rows" ADVICE
                        "say what the old rows get there with taurus_add_column, after any rename "
                        "that frees the name",
                self->name, column->name);
}

static enum status plan_new_column(const struct comparison *self, uint32_t position, bool may_grow)
{
    const struct column *column = &self->now->columns[position];
    const struct column_change *add = history_add_of(self->catalog, self->table, position);
    TRY(check_new_column(self, column, add));
    if (column->in_key || self->old->row_size == TAURUS_VARYING)
        return STATUS_OK;
    if (!add && column->offset >= self->old->row_size)
        TRY(find_early_add(self, position, may_grow, &add));
    if (!add && !column_is_value(column))
        return STATUS_OK;
    struct new_column *planned = &self->plan->columns[self->plan->column_count++];
    *planned = (struct new_column){column, add, EMPTY_SLICE};
    return add ? history_fill(add, column, &planned->fill, self->failure) : STATUS_OK;
}

static enum status compare(const struct comparison *self)
{
    TRY(history_match(self->catalog, self->table, self->old, self->is_stored, self->failure));
    TRY(check_sizes(self));
    bool may_grow = growth_is_explained(self);
    for (uint32_t i = 0; i < self->now->column_count; i++)
        if (!self->is_stored[i])
            TRY(plan_new_column(self, i, may_grow));
    for (uint32_t i = 0; i < self->plan->column_count; i++)
        may_grow |= self->plan->columns[i].add != NULL;
    return may_grow || self->now->row_size == self->old->row_size ? STATUS_OK : fail_sizes(self);
}

enum status columns_compare(struct catalog *catalog, taurus_table table,
                            const struct table_definition *stored, struct failure *failure)
{
    struct widening_plan *plan = &catalog->widenings[table];
    const struct definition *def = &catalog->schema.definitions[table];
    const struct table_definition *now = &def->table;
    struct comparison self = {catalog, table, def->name, plan, stored, now, .failure = failure};
    self.is_stored = calloc(now->column_count + 1, sizeof *self.is_stored);
    plan->columns = calloc(now->column_count + 1, sizeof *plan->columns);
    enum status status = self.is_stored && plan->columns
                             ? compare(&self)
                             : fail_memory(failure, "a table's columns");
    free(self.is_stored);
    plan->is_needed = plan->column_count || now->row_size != stored->row_size;
    return status;
}
