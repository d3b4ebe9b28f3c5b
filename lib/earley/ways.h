/* Prediction and completion: the ways in which a set can reach its next action or group. */
#ifndef EARLEY_WAYS_H
#define EARLEY_WAYS_H

#include "earley/sets.h"

typedef struct {
    double weight;
    int32_t label;            /* the action, unless there is a group */
    item *group;              /* it was already under way if `outer` is -1 */
    set *rest;                /* what lies beneath the item that the way starts from */
    int32_t corner_of, owner; /* if that was a corner, the one that replaces it; or -1 */
    int32_t outer;            /* the position that is being passed */
    int32_t inner;            /* if a nonterminal stands there, the head's own position; or -1 */
} way;

typedef ARRAY(way) way_array;

/* Lists the ways to `label` (or to every label, if it is -1) and to every group. */
void ways_list(engine *e, set *from, int32_t label, way_array *out);
/* What is left to do once the way's head is done. */
stack way_stack(engine *e, const way *w);
/* The set that has one position's symbol to derive. */
set *set_of_position(engine *e, int32_t at);

#endif
