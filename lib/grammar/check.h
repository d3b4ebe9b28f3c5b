/* Refuses grammars that define no probability distribution over finite sentences. */
#ifndef GRAMMAR_CHECK_H
#define GRAMMAR_CHECK_H

#include "grammar/grammar.h"

/* Normalises the weights, and adds a warning for each rule that cannot be reached. */
gep_status grammar_check(grammar *g, const char *file, names *warnings, gep_error *error);

/* Marks the nonterminals that derive some sentence of terminals, or if `only_empty` the empty one.
 * The terminal `silent` (or -1) counts as empty. */
bool grammar_derivers(const grammar *g, bool only_empty, int32_t silent, bool *marked);

#endif
