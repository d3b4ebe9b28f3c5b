/* Deletion paths: reaching an action that the grammar does not allow yet, by passing over steps. */
#ifndef SEARCH_DELETION_PATH_H
#define SEARCH_DELETION_PATH_H

#include "earley/engine.h"

enum { MAX_SKIPPED = 24 };

/* A state that is reached by skipping `depth` steps, the last of them `label`. */
typedef struct waypoint {
    grammar_state *state;
    const struct waypoint *parent; /* NULL for the state that the deletion paths leave from */
    int16_t label, depth;
} waypoint;

typedef struct {
    double weight;       /* of the skipped steps and the action; 0 if there is no deletion path */
    const waypoint *via; /* where the action is allowed */
} deletion_path;

typedef struct {
    size_t bytes, waypoint_count;
    waypoint *waypoints;
    deletion_path to[]; /* by label */
} deletion_paths;

/* The likeliest deletion path to each label whose probability is under `rare`, among the
 * `waypoints` likeliest states. If the engine's budget runs out, only those found by then. NULL
 * when memory runs out; free() frees it. */
deletion_paths *deletion_paths_find(engine *e, grammar_state *from, size_t labels, double rare,
                                    size_t waypoints);

/* Appends the labels of a likely short way from `s` to the end, as far as the budget allows. */
bool steps_to_end(engine *e, grammar_state *s, size_t labels, int_array *out);

#endif
