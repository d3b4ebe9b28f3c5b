/* Engines for a model, with its limits. */
#ifndef MODEL_QUERY_H
#define MODEL_QUERY_H

#include "earley/engine.h"
#include "model/model.h"

engine_limits settings_limits(const settings *s, bool exact);

/* An exact engine for the language as written. NULL when memory runs out. */
engine *model_exact_engine(const gep_model *model);

/* Advances `*at`, for a caller that holds no other state. It becomes NULL if the label cannot
 * follow. Fails if memory or a limit stops a label that can. */
gep_status walk_advance(engine *e, state **at, int32_t label, gep_error *error);

#endif
