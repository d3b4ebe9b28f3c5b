/* One tick of the plan filter's recursion. */
#ifndef CHECK_FILTER_TICK_H
#define CHECK_FILTER_TICK_H

#include "check/plan_filter.h"

/* Moves the filter's tokens on by a tick of so many seconds, weighs them by its emissions, and
 * keeps the best, with masses that sum to 1 at most. False when memory runs out. */
bool filter_tick(plan_filter *f, filter_room *room, double seconds, const float *emissions);

#endif
