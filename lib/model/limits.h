/* Engines for a model, and the limits on their work. */
#ifndef MODEL_LIMITS_H
#define MODEL_LIMITS_H

#include "earley/engine.h"
#include "model/model.h"

/* The memory at which an exact command stops. */
enum { EXACT_BYTES = 1 << 30 };

engine_limits settings_limits(const settings *s, bool exact);

/* The engine's work for one frame of a stream, and for one action of an exact command. */
size_t frame_budget(const gep_model *model, const settings *s);
size_t exact_step_work(const settings *s);
/* The error of an exact command that has passed its limit. */
gep_status fail_too_ambiguous(gep_error *error);

gep_status engine_open(const compiled *c, engine_limits limits, engine **out, gep_error *error);
/* An exact engine for the language as written. */
gep_status exact_engine_open(const gep_model *model, engine **out, gep_error *error);

/* Advances `*at` within `work`, for a caller that holds no other state. It becomes NULL if the
 * label cannot follow. Fails if memory or a limit stops a label that can. */
gep_status walk_advance(engine *e, grammar_state **at, int32_t label, size_t work,
                        gep_error *error);

#endif
