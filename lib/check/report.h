/* What is said of an episode that has ended. */
#ifndef CHECK_REPORT_H
#define CHECK_REPORT_H

#include "check/check.h"

/* The report of the open episode, whose verdict is final and whose mistakes have been announced. It
 * lacks only its place in the stream. `last` is the search's state at its end, or NULL. The result
 * is NULL when memory runs out. */
episode_report *report_episode(check *c, network *n, grammar_state *last);

#endif
