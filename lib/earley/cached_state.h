/* The engine's own view of a grammar state: a state set, and what has been worked out from it. */
#ifndef EARLEY_CACHED_STATE_H
#define EARLEY_CACHED_STATE_H

#include "earley/sets.h"

struct grammar_state {
    cached cached;
    set *set; /* NULL once only its summary is kept */
    bool pruned;
    size_t width; /* explanations that a scan from here may keep */
    double end;
    size_t options, goal_count, bytes;
    struct goal_share *goals;
    grammar_state **successors; /* by label; NULL until state_advance() has built it */
    bool *blocked;      /* by label: a limit left nothing after it. NULL while there is none */
    int16_t *followers; /* the `options` labels that can follow, by rising number */
    void *note;
    double next_probs[]; /* followed in memory by `successors`, `goals` and `followers` */
};

/* The one state for this set, built if need be. NULL if the engine has stopped. */
grammar_state *state_of(engine *e, set *s, bool pruned);
/* A summary for the caller to fill in, which leads nowhere. NULL when memory runs out. */
grammar_state *state_without_set(engine *e, size_t goals);
/* Sets `followers` and `options` from `next_probs`. */
void state_list_followers(grammar_state *s, size_t labels);

#endif
