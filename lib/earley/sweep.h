/* Keeping the engine's cache within its size. */
#ifndef EARLEY_SWEEP_H
#define EARLEY_SWEEP_H

#include "earley/limits.h"

/* States live until a sweep, which drops all but those passed to engine_keep() between its
 * beginning and its end. Their memory is freed bit by bit, as new states are built. */
bool engine_full(const engine *e);
void engine_begin_sweep(engine *e);
void engine_keep(engine *e, grammar_state *s);
/* Keeps only a state's probabilities, which is far cheaper: nothing can follow it any more. Call it
 * after the last engine_keep(). */
void engine_keep_summary(engine *e, grammar_state *s);
void engine_end_sweep(engine *e);
size_t engine_bytes(const engine *e);

/* For the engine itself: visits up to `count` objects from before the last sweep and frees those
 * that it dropped, or frees every object. */
void sweep_release(engine *e, size_t count);
void sweep_release_all(engine *e);

#endif
