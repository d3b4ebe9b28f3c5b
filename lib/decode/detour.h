/* Ways to reach an action that the grammar does not allow yet, by passing over steps. */
#ifndef DECODE_DETOUR_H
#define DECODE_DETOUR_H

#include "earley/engine.h"

enum { MAX_SKIPPED = 24 };

typedef struct {
    state *state;
    int16_t parent, label, depth;
} waypoint;

typedef struct {
    float weight; /* of the skipped steps and the action; 0 if there is no detour */
    int16_t from; /* the waypoint at which the action is allowed */
} detour;

typedef struct {
    waypoint *waypoints; /* the first is the state itself */
    detour to[];         /* by label */
} detours;

/* The likeliest detour to each label whose probability is under `rare`. It is kept as the state's
 * note. NULL when memory runs out. */
const detours *detours_from(engine *e, state *s, size_t labels, double rare);

/* The state in which the detour to `label` takes that action. */
static inline state *detour_state(const detours *d, int32_t label) {
    return d->waypoints[d->to[label].from].state;
}

/* Fills in the labels passed over on the way to `label`, and returns their number. */
size_t detour_steps(const detours *d, int32_t label, int16_t skipped[MAX_SKIPPED]);

/* Appends the labels of a likely short way from `s` to the end. */
bool steps_to_end(engine *e, state *s, size_t labels, int_array *out);

#endif
