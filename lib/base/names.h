/* Strings numbered in order of first appearance. A zeroed list is empty. */
#ifndef BASE_NAMES_H
#define BASE_NAMES_H

#include "base/arena.h"
#include "base/table.h"

typedef struct {
    const char **at;
    size_t count, capacity;
    table index;
    arena storage;
} names;

/* The name's number, or -1 if it is not there. */
int32_t names_find(const names *list, const char *name);
/* The number of a name that is added if new, or -1 when memory runs out. */
int32_t names_add(names *list, const char *name);
/* The same, but returns the list's own copy, or NULL. */
const char *names_keep(names *list, const char *name);
/* Gives a name a new number even if it has one; names_find() keeps to the first. */
int32_t names_append(names *list, const char *name);
bool names_copy(names *to, const names *from);
bool names_equal(const names *a, const names *b);
/* The name within the fewest edits of this one, or "" if there are no names. */
const char *names_nearest(const names *list, const char *name);
void names_free(names *list);

/* Levenshtein distance, or SIZE_MAX when memory runs out. */
size_t edit_distance(const int32_t *a, size_t a_count, const int32_t *b, size_t b_count);

#endif
