/* Detours: reaching an action that the grammar does not allow yet, by passing over steps. */
#ifndef SEARCH_DETOUR_H
#define SEARCH_DETOUR_H

#include "earley/engine.h"

enum { MAX_SKIPPED = 24 };

/* A state that is reached by skipping `depth` steps, the last of them `label`. */
typedef struct waypoint {
    grammar_state *state;
    const struct waypoint *parent; /* NULL for the state that the detours leave from */
    int16_t label, depth;
} waypoint;

typedef struct {
    double weight;       /* of the skipped steps and the action; 0 if there is no detour */
    const waypoint *via; /* where the action is allowed */
} detour;

typedef struct {
    size_t bytes, waypoint_count;
    waypoint *waypoints;
    detour to[]; /* by label */
} detours;

/* The likeliest detour to each label whose probability is under `rare`, among the `waypoints`
 * likeliest states. If the engine's budget runs out, only those found by then. NULL when memory
 * runs out; free() frees it. */
detours *detours_find(engine *e, grammar_state *from, size_t labels, double rare, size_t waypoints);

/* Appends the labels of a likely short way from `s` to the end, as far as the budget allows. */
bool steps_to_end(engine *e, grammar_state *s, size_t labels, int_array *out);

#endif
