/* Routes: the ways down through the rules from a nonterminal to a step with a given label. They
 * depend on the grammar alone, so they are found once and kept. */
#ifndef CHECK_ROUTES_H
#define CHECK_ROUTES_H

#include "base/arena.h"
#include "base/table.h"
#include "check/outline.h"

/* Weights are logarithms. */
typedef struct {
    const int32_t *positions; /* one in each rule on the way, from the top down */
    int32_t length;
    int32_t goal;      /* the first goal that it enters, or -1 */
    double preference; /* of its rules */
    double preceding;  /* of passing over what precedes the step in those rules */
    double others;     /* of passing over all else in them */
    bool blocked;      /* a required step precedes it */
    bool shadowed;     /* a symbol further left can begin with the same label */
} route;

typedef struct {
    symbol from;
    int32_t label;
    bool cut; /* the search stopped at its limit before it had found any */
    size_t count;
    route at[];
} route_list;

/* A zeroed one with the first two fields set is empty. */
typedef struct {
    const plan_grammar *plan;
    const outline *outlines;
    table lists;
    arena memory;
    size_t bytes;
    size_t work; /* of its searches */
} route_cache;

/* The best routes from a symbol, none of which enters a nonterminal twice. From the label itself
 * there is one, of no length. The list lasts until routes_tidy(); NULL when memory runs out. */
const route_list *routes_find(route_cache *cache, symbol from, int32_t label);
/* Empties the cache if it has grown large. */
void routes_tidy(route_cache *cache);
void routes_free(route_cache *cache);

#endif
