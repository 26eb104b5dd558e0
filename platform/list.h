/* A doubly linked list whose links lie in its items. Zeroed, it is empty. */
#pragma once

#include "platform/base.h"

struct link {
    struct link *previous, *next;
};

struct list {
    struct link *first, *last;
};

static inline void *link_item(struct link *link, size_t offset)
{
    return link ? (char *)link - offset : NULL;
}

/* The item whose `member` is that link; NULL for NULL. */
#define ITEM_OF(link, type, member) ((type *)link_item(link, offsetof(type, member)))

static inline void list_append(struct list *list, struct link *link)
{
    *link = (struct link){list->last, NULL};
    *(list->last ? &list->last->next : &list->first) = link;
    list->last = link;
}

static inline void list_prepend(struct list *list, struct link *link)
{
    *link = (struct link){NULL, list->first};
    *(list->first ? &list->first->previous : &list->last) = link;
    list->first = link;
}

static inline void list_remove(struct list *list, struct link *link)
{
    *(link->previous ? &link->previous->next : &list->first) = link->next;
    *(link->next ? &link->next->previous : &list->last) = link->previous;
}

/* Moves all of `from` to the end of `list`. */
static inline void list_take_all(struct list *list, struct list *from)
{
    if (!from->first)
        return;
    from->first->previous = list->last;
    *(list->last ? &list->last->next : &list->first) = from->first;
    list->last = from->last;
    *from = (struct list){0};
}
