/* One tick of the plan filter's recursion. */
#ifndef CHECK_FILTER_TICK_H
#define CHECK_FILTER_TICK_H

#include "check/tokens.h"
#include "model/model.h"

/* The chance that a chosen step is left out. It is low so that the beam is spent on ways with few
 * omissions; the odds that the filter gives are free of it. */
#define FILTER_SLIP 0.02F

/* Room to work in, which streams may share. A zeroed one is ready. */
typedef struct {
    token_list next, choosing, omitting;
    ARRAY(float) lm_state, scores;
    double_array chances;
    int ticks_taken; /* in this frame; its owner sets it back to 0 */
} filter_room;

void filter_room_free(filter_room *room);

/* Moves the live tokens on by a tick of so many seconds, weighs them by its emissions, and keeps
 * the `beam` best, with masses that sum to 1 at most. False when memory runs out. */
bool filter_tick(const gep_model *model, size_t beam, token_list *live, filter_room *room,
                 double seconds, const float *emissions);

#endif
