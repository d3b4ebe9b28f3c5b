/* Checks a stream's parse against its plan: which segments the plan expects, where one episode ends
 * and the next begins, the checklist, and the mistakes. */
#ifndef CHECK_CHECK_H
#define CHECK_CHECK_H

#include "check/state.h"

/* All that return bool return false when memory runs out. */

/* Goes on with a model, which has the labels of any before it. It may be another one only between
 * episodes. */
bool check_begin(check *c, const gep_model *model, aligner *a, const timing *t);
void check_retime(check *c, const timing *t);
void check_free(check *c);

/* `waiting` says that the stream has another model to move to. */
episode_standing check_standing(const check *c, bool waiting);

/* Commits the final segments of the history's parse, and ends the episodes that end among or after
 * them. `reason` is for the last. */
bool check_commit(check *c, history *h, search *s, int64_t frames, gep_reason reason);

/* Takes in a frame's probabilities, which are NULL for a detection, and what `out` says of it. */
bool check_observe(check *c, const double *probs, const gep_prediction *out);
/* Brings the checklist and the mistakes up to date with the history's parse, and marks its segments
 * with their goals and whether they are expected. */
bool check_update(check *c, history *h, const search *s, int64_t frames);
/* Fills in a prediction's skipped steps, and its path if the check leads. */
bool check_show(check *c, const history *h, gep_prediction *out);
/* Makes sure that there is a verdict, as there is none before the first frame. */
bool check_prepare(check *c);
/* The mistakes that are news, in order, and then NULL. */
const gep_mistake *check_next_mistake(check *c);

/* Reaches the verdicts of a check that was restored, and announces nothing. */
bool check_resume(check *c, int64_t frames);
/* Forgets the events and the mistakes that the last call brought. */
void check_clear_news(check *c);
/* Does that, and gives the call that follows a frame's work. */
void check_begin_call(check *c);

#endif
