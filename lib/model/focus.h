/* The habits that rules with braces imply: people finish the sub-plan that they have begun. */
#ifndef MODEL_FOCUS_H
#define MODEL_FOCUS_H

#include "grammar/succession.h"
#include "model/model.h"

/* Sets the model's `successors`, and lists those that `%focus` applies to, which may be none. If
 * the model states no habits, it is marked as having these, and as loose if its plans can stand for
 * its rules. `out` needs array_free() even when memory runs out, which returns false. */
bool focus_imply(gep_model *model, succession_list *out);
/* Adds their factors to habits that have been prepared. It sorts them. */
bool focus_add_factors(gep_model *model, succession_list *pairs);

/* The chance that the rules put the action `to` straight after `from`, which is -1 at the start, if
 * all that they allow there are equally likely. `again` says that `to` was done just before. */
double model_succession(const gep_model *model, int32_t from, int32_t to, bool again);

#endif
