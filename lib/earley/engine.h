/* Grammar states: after this prefix, what comes next and how likely is it? This is all that the
 * decoder sees of a grammar. Prefixes with the same future are the same state, and transitions are
 * remembered. An engine belongs to one thread. */
#ifndef EARLEY_ENGINE_H
#define EARLEY_ENGINE_H

#include "grammar/compile.h"

typedef struct engine engine;

typedef struct {
    size_t width;   /* explanations kept in one set */
    size_t nesting; /* depth of unfinished rules */
    size_t cache;   /* bytes at which engine_full() becomes true */
    bool exact;     /* if not, negligible explanations go and weights are rounded more coarsely */
    bool paths;     /* keep finished rules for state_path(), at the price of less sharing */
} engine_limits;

typedef struct {
    int32_t goal;
    double pursued; /* it is unfinished, or the last action served it */
    double served;
} goal_share;

typedef struct state {
    uint64_t stamp; /* `stamp` and `index` are the caller's scratch */
    int32_t index;
    bool pruned;         /* a limit cost this prefix some explanation */
    double end;          /* `end` and `law` sum to 1 */
    const double *law;   /* by label */
    struct state **next; /* by label; NULL until state_advance() has built it */
    size_t options;      /* how many labels can follow */
    size_t breadth;      /* a measure of its explanations, and so of what advancing it costs */
    const goal_share *goals;
    size_t goal_count;
    void *note; /* see state_note() */
} state;

/* `c` must outlive the engine. NULL when memory runs out. */
engine *engine_new(const compiled *c, engine_limits limits);
void engine_free(engine *e);
state *engine_start(const engine *e);

/* NULL if the label cannot follow, if a limit forbids it, or if memory ran out. */
state *state_advance(engine *e, state *from, int32_t label);
/* True if memory has run out since the last call. */
bool engine_failed(engine *e);

/* Appends the nonterminals from the root down to `label`, scanned next in the likeliest way. */
bool state_path(engine *e, const state *from, int32_t label, int_array *out);

/* Gives the state a zeroed `note`, which counts toward the cache and lasts until the next sweep. */
void *state_note(engine *e, state *s, size_t size);

/* States live until a sweep, which frees all that were not passed to engine_keep() before it. */
bool engine_full(const engine *e);
void engine_keep(state *s);
void engine_sweep(engine *e);
size_t engine_bytes(const engine *e);

#endif
