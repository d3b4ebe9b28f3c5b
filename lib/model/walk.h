/* Following a sequence of actions that is known for sure, with the model's habits if it has any. */
#ifndef MODEL_WALK_H
#define MODEL_WALK_H

#include "earley/engine.h"
#include "model/model.h"

typedef struct {
    const gep_model *model;
    const habits *habits; /* or NULL */
    engine *engine;
    grammar_state *state;
    int32_t last;    /* or -1 */
    float *lm_state; /* with room for a second */
    double *next;    /* by label, and then the end */
} walk;

/* Begins at the start. Needs walk_free() even after a failure. */
gep_status walk_open(walk *w, const gep_model *model, gep_error *error);
void walk_restart(walk *w);
/* An action that the grammar does not allow leaves its state as it is, as an insertion would. */
gep_status walk_take(walk *w, int32_t label, gep_error *error);
void walk_free(walk *w);

#endif
