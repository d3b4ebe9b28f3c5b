/* The probability that each nonterminal derives nothing. */
#ifndef GRAMMAR_EMPTY_H
#define GRAMMAR_EMPTY_H

#include "grammar/grammar.h"

/* Fills `empty`, which starts zeroed, and sets `speaks` for those that can derive a terminal. The
 * terminal `silent` (or -1) counts as empty. GEP_ERROR_LIMIT names a `culprit` whose cycle of empty
 * rules is longer than GRAPH_MAX_CYCLE. */
gep_status grammar_empty(const grammar *g, int32_t silent, double *empty, bool *speaks,
                         int32_t *culprit);

#endif
