/* What is pending in a set: the actions that it offers next, and the goals that are unfinished. */
#ifndef EARLEY_PENDING_H
#define EARLEY_PENDING_H

#include "earley/groups.h"
#include "earley/predict.h"

/* Completes and predicts, and opens the groups that are met: every item of the result is headed by
 * `label` (any action, if it is -1) or has its `group`. */
void set_predictions(engine *e, set *from, int32_t label, predicted_array *out);

/* Appends what is pending, unsorted. `mass` (or NULL) gains the chance of each number pending. */
void set_pending(engine *e, set *s, pending_array *out, double_array *mass);
/* The same, sorted by label and kept with the set. NULL if the engine has stopped. */
const digest *set_digest(engine *e, set *s);
/* The weight of one label in a part, counted as group_choices() describes. */
double part_chance(engine *e, part p, int32_t label);

/* For the functions of groups.h. */
static inline group_context groups_of(engine *e) {
    return (group_context){.e = e, .digest_of = set_digest};
}

#endif
