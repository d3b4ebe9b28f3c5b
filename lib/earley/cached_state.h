/* The engine's own view of a state. */
#ifndef EARLEY_CACHED_STATE_H
#define EARLEY_CACHED_STATE_H

#include "earley/sets.h"

typedef struct cached_state {
    state state;
    set *set;
    bool marked;
    bool *blocked; /* by label: a limit left nothing after it. NULL while there is none */
    size_t bytes;
    struct cached_state *older;
    double tail[]; /* law, next and goals */
} cached_state;

#endif
