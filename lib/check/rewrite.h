/* Rewrites a grammar so that it can be expanded from the top down, one action at a time. */
#ifndef CHECK_REWRITE_H
#define CHECK_REWRITE_H

#include "grammar/compile.h"

/* In `out`, which must be zeroed, nonterminals keep their numbers and:
 * - no rule begins with its own left side, directly or through others;
 * - a loop written with + decides whether to go on after each round, and not before it;
 * - an action with + or * stands once. Its nonterminal keeps its notation, which no other does.
 * False when memory runs out. */
bool rewrite_top_down(const compiled *c, grammar *out);

/* Whether a nonterminal of the grammar as written is one action with + or *. */
static inline bool is_repeated_action(const grammar *g, int32_t x) {
    notation written = g->nonterminals.at[x].notation;
    return (written == NOTATION_REPEATED || written == NOTATION_ANY) &&
           rule_symbol(g, grammar_only_rule(g, x), 0) < 0;
}

#endif
