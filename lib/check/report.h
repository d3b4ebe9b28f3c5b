/* What is said of an episode that has ended. */
#ifndef CHECK_REPORT_H
#define CHECK_REPORT_H

#include "check/state.h"

/* The report of the open episode, whose verdict is final and whose mistakes have been announced. It
 * lacks only its place in the stream. `last` is the search's state at its end, or NULL. The result
 * is NULL when memory runs out. */
episode_report *report_episode(check *c, network *n, grammar_state *last);

/* The tree of the episode that is shown, in this parse. NULL when memory runs out. */
gep_tree *check_tree(const check *c, const open_parse *open);

#endif
