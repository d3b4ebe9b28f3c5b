/* The engine and its states by name, and the limits that it works within. */
#ifndef EARLEY_LIMITS_H
#define EARLEY_LIMITS_H

#include "grammar/compile.h"

typedef struct engine engine;
typedef struct grammar_state grammar_state;

typedef struct {
    size_t width;   /* explanations kept in one set */
    size_t nesting; /* depth of unfinished rules */
    size_t cache;   /* bytes at which engine_full() becomes true */
    size_t work;    /* the first allowance, which must cover the start state */
    bool exact;     /* if not, negligible explanations go and weights are rounded more coarsely */
    bool paths;     /* keep finished rules for state_path(), at the price of less sharing */
} engine_limits;

#endif
