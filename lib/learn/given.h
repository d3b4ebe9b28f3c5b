/* The parts of a model's text that come from a user's own rules or recipe. */
#ifndef LEARN_GIVEN_H
#define LEARN_GIVEN_H

#include "learn/structure.h"

/* The user's rules, with weights and habits from the data. */
gep_status write_reweighted(const learning_options *l, const dataset *d, bool with_habits,
                            draft *result, size_t *left_out, gep_error *error);
/* Appends a model that needs no flags: the user's own, with its labels, rate and options. */
gep_status write_standalone(const gep_model *given, const gep_options *options, text *out,
                            gep_error *error);

#endif
