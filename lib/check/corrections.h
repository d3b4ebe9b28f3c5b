/* Corrections: conditioning a stream on what it is told about the episode under way. */
#ifndef CHECK_CORRECTIONS_H
#define CHECK_CORRECTIONS_H

#include "check/state.h"

/* A tell with its names looked up; -1 where it says nothing, and an ordinal of 0 where it names a
 * label and no step. */
typedef struct {
    int32_t label, ordinal;
    bool by_action; /* the tell means the step's action, whichever of its label's steps that did */
} named_step;

typedef struct {
    int32_t now, goal;
    named_step done, not_done;
} statement;

/* Checks the whole tell against the check's verdict, which must be up to date, and says which steps
 * it is about. */
gep_status statement_read(const check *c, const search *s, const gep_tell *tell, statement *out,
                          gep_error *error);

/* Whether the stream has been told that the step is done. */
bool step_was_told(const check *c, const judged_step *step);

/* These return false when memory runs out. */

/* Conditions the check and the search on a statement that came after `frames` frames. */
bool corrections_apply(check *c, search *s, statement told, int64_t frames);
/* Moves the search's hypotheses to the grammar's state after the steps of the verdict. */
bool correct_states(check *c, search *s);

#endif
