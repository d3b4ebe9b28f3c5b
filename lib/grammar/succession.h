/* Which action follows which, if people finish each sub-plan before they begin another. */
#ifndef GRAMMAR_SUCCESSION_H
#define GRAMMAR_SUCCESSION_H

#include "grammar/grammar.h"

typedef struct {
    int32_t from, to; /* labels; `from` is -1 before the first action, and `to` after the last */
    double chance;    /* by the rules' weights; each part of braces counts as if it were sure */
    int32_t depth;    /* the braces that both lie in one part of */
} succession;

typedef struct {
    succession *at; /* a pair may come several times */
    size_t count, capacity;
    bool found; /* false if the rules are recursive or too large; it is empty then */
    bool has_braces;
    bool has_rounds; /* something other than a single action is repeated */
} succession_list;

/* `g` must be bound, and the label `silent` (or -1) counts as empty. `out` must be zeroed, and
 * needs array_free() even when memory runs out, which returns false. */
bool successions_find(const grammar *g, int32_t silent, succession_list *out);

#endif
