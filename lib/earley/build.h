/* From a mixture of stacks to a set, within the limits on width and depth. */
#ifndef EARLEY_BUILD_H
#define EARLEY_BUILD_H

#include "earley/sets.h"

/* The set for a mixture of stacks, which it reorders and consumes, and their total weight. */
set *set_build(engine *e, stack *stacks, size_t count, double *total);
/* The set that has one position's symbol to derive. */
set *set_of_position(engine *e, int32_t at);

int entry_by_falling_weight(const void *left, const void *right);

#endif
