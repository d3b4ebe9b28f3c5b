/* Rule weights by expectation-maximisation. */
#ifndef LEARN_REESTIMATE_H
#define LEARN_REESTIMATE_H

#include "eval/dataset.h"
#include "model/model.h"

/* Replaces the weights in `model->source`; the rest of the model is fit only to be freed after.
 * `left_out` gets the number of videos that the grammar cannot derive. Each nonterminal keeps
 * half an observation spread as its old weights were, so that no rule is lost. */
gep_status reestimate(gep_model *model, const dataset *d, int rounds, size_t *left_out,
                      gep_error *error);

#endif
