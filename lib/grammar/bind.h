/* Turns the grammar as written into the one that is parsed. */
#ifndef GRAMMAR_BIND_H
#define GRAMMAR_BIND_H

#include "grammar/grammar.h"

/* In `out`, terminals are label numbers, goals are wrapped in KIND_GOAL nonterminals, and `start`
 * is a new root with one rule of one symbol. Nonterminals keep their numbers. `goals` holds those
 * that %goals named, if any. The waits must outlive `out`. A grammar with a single goal and no
 * %goals has no wrapper. */
bool grammar_bind(const grammar *source, const int32_t *label_of_terminal,
                  const wait_step *wait_of_terminal, const int_array *goals, grammar *out);

#endif
