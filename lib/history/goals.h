/* Which goal a step or an episode served. Where that is undecided, the answer is -1. */
#ifndef HISTORY_GOALS_H
#define HISTORY_GOALS_H

#include "search/search.h"

/* The goal of `steps[0]`, in the light of the steps after it: `count` in all. `closing` says that
 * their episode ends with the last of them, if no restart among them ends it sooner. */
int32_t goal_of_step(const backpointer *steps, size_t count, bool closing);

/* The goal of an episode that ends in this state. */
int32_t goal_of_episode(const grammar_state *last);

#endif
