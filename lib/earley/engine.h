/* Grammar states: after this prefix, what comes next and how likely is it? This is all that a
 * search sees of a grammar. Prefixes with the same future are the same state, and transitions are
 * remembered. An engine belongs to one thread. */
#ifndef EARLEY_ENGINE_H
#define EARLEY_ENGINE_H

#include "earley/state.h"
#include "earley/sweep.h"

/* `c` must outlive the engine. NULL when memory runs out, or if `limits.work` is too little for
 * even the narrowest start state; `over_budget` says which. */
engine *engine_new(const compiled *c, engine_limits limits, bool *over_budget);
void engine_free(engine *e);
grammar_state *engine_start(const engine *e);

/* NULL if the label cannot follow, if a limit or the budget forbids it, or if memory ran out. */
grammar_state *state_advance(engine *e, grammar_state *from, int32_t label);
/* True if memory has run out since the last call. */
bool engine_failed(engine *e);

/* Appends the nonterminals from the root down to `label`, scanned next in the likeliest way. False
 * if the budget or memory ran out. */
bool state_path(engine *e, const grammar_state *from, int32_t label, int_array *out);

/* Building states costs work, counted in items handled; what is in the cache is free. Once the
 * allowance is used up, nothing more is built until the next. A transition that uses up most of an
 * allowance by itself is tried with fewer explanations the next time, and in the end given up. */
void engine_allow(engine *e, size_t work);
/* Counts the caller's own work against the allowance. False if that is used up. */
bool engine_spend(engine *e, size_t work);
/* The work done since engine_allow(), and whether anything was refused for want of more. */
size_t engine_spent(const engine *e);
bool engine_over_budget(const engine *e);
/* Whether that, or any limit, has refused a transition that the grammar allows. */
bool engine_refused(const engine *e);

#endif
