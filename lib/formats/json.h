/* Reading JSON. libgep must build with libc alone, and files that Python wrote may have NaN,
 * Infinity or single quotes, so it has a reader of its own. */
#ifndef FORMATS_JSON_H
#define FORMATS_JSON_H

#include "base/arena.h"
#include "base/text.h"

#include <gep/error.h>

typedef enum { DATUM_NULL, DATUM_BOOL, DATUM_NUMBER, DATUM_TEXT, DATUM_LIST, DATUM_MAP } datum_kind;

typedef struct datum {
    datum_kind kind;
    bool whole;       /* a number that was written as an integer */
    double number;    /* 0 or 1 for a boolean */
    int64_t integer;  /* if it is whole */
    const char *text; /* NULL unless it is text */
    const char *key;  /* within a map */
    size_t count;
    const struct datum *first, *next; /* its members, and its own successor */
} datum;

/* The most members, at any depth, that one value may have. Each takes a datum in memory. */
enum { JSON_MAX_VALUES = 4000000 };

/* Reads one value, after any white space and comment lines, and moves `cursor` past it. After a
 * failure, `cursor` is at the fault, which is the text's end if the value was cut off. */
gep_status json_parse(const char **cursor, arena *storage, const datum **out, gep_error *error);
/* The same, but it gives GEP_ERROR_LIMIT as soon as there are over `most_values` members. */
gep_status json_parse_within(const char **cursor, size_t most_values, arena *storage,
                             const datum **out, gep_error *error);
/* Reads one member of a list in square brackets, and any comma after it. */
gep_status json_parse_member(const char **cursor, arena *storage, const datum **out,
                             gep_error *error);
/* A whole text, whose name and line come before any error. */
gep_status json_parse_all(const char *name, const char *content, arena *storage, const datum **out,
                          gep_error *error);
const char *json_skip_space(const char *cursor);

/* The member with the first of these keys, which spaces separate, that the map has. NULL if there
 * is none, if it is null, or if `map` is NULL or no map. */
const datum *datum_find(const datum *map, const char *keys);

static inline bool datum_is(const datum *d, datum_kind kind) {
    return d && d->kind == kind;
}

#define FOR_EACH_MEMBER(member, container)                                                         \
    for (const datum *(member) = (container) ? (container)->first : NULL; member;                  \
         (member) = (member)->next)

#endif
