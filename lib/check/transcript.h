/* Checking a sequence of actions that is known for sure, with no frames. */
#ifndef CHECK_TRANSCRIPT_H
#define CHECK_TRANSCRIPT_H

#include "check/episode.h"

/* Replaces the content of `out` by the mistakes of one whole activity. Their frames are places in
 * `actions`. `judged` becomes false if the plan is too tangled to tell. `a` must be the model's.
 * False when memory runs out. */
bool transcript_check(const gep_model *model, aligner *a, const int_array *actions,
                      mistake_list *out, bool *judged);

#endif
