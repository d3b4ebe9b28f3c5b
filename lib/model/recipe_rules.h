/* A recipe, written as the rules and directives of a model. */
#ifndef MODEL_RECIPE_RULES_H
#define MODEL_RECIPE_RULES_H

#include "formats/recipe.h"

/* Appends them. Unless `has_background`, it looks for a label that is named like one. */
gep_status recipe_write_rules(const recipe *r, bool has_background, text *out, gep_error *error);

#endif
