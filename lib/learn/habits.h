/* Learning what tends to come next, beside a model's rules. */
#ifndef LEARN_HABITS_H
#define LEARN_HABITS_H

#include "base/text.h"
#include "eval/dataset.h"
#include "model/model.h"

/* Appends %habit lines for a model that has habits, all still at their defaults. Under %loose,
 * `goals` gives each video's. With `parsed`, the videos' actions are only what a model found. */
gep_status write_habits(const gep_model *model, const dataset *d, const int_array *goals,
                        bool parsed, text *out, gep_error *error);

#endif
