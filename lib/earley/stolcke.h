/* Prefix probabilities from a plain Earley chart (Stolcke 1995), in cubic time however ambiguous
 * the grammar. State sets forget where their items began, which lets prefixes share them, but on a
 * densely ambiguous grammar it makes them far larger than this chart. It knows no interleaving. */
#ifndef EARLEY_STOLCKE_H
#define EARLEY_STOLCKE_H

#include "grammar/grammar.h"

typedef struct {
    double log_prefix; /* -INFINITY outside the language; the rest is then 0 */
    double end;
    double *next_probs, *goals; /* the caller's, zeroed: by label, and by goal */
} prefix_answer;

/* False if the grammar has braces or concurrent goals. */
bool stolcke_applies(const grammar *g);

/* `g` is bound. Returns GEP_ERROR_LIMIT past `work` multiplications or 256 MiB, or
 * GEP_ERROR_MEMORY. */
gep_status stolcke_prefix(const grammar *g, size_t labels, const int32_t *words, size_t count,
                          double work, prefix_answer *out);

#endif
