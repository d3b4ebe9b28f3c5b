/* Grammars that are as costly to parse as we know how to make them. Their labels are w0, w1... */
#ifndef TESTS_HARD_GRAMMARS_H
#define TESTS_HARD_GRAMMARS_H

#include "tests/support/test.h"

enum { DENSE_MAX = 32 };

/* A grammar in Chomsky normal form in which nearly every span has many derivations. */
typedef struct {
    int symbols;
    double binary[DENSE_MAX][DENSE_MAX][DENSE_MAX], lexical[DENSE_MAX][DENSE_MAX];
    const char *source;
} dense_grammar;

/* As many labels as symbols. It lasts for the rest of the test. */
dense_grammar *dense_random(uint64_t *seed, int symbols, int binary_rules);

/* Rules that recur inside braces. */
#define NESTED_BRACES                                                                              \
    "S -> 'w0' { S S S } [2] | 'w0' { S 'w1' 'w2' } [2] | 'w0' [2] | 'w1' [2] | 'w2' | 'w3'\n"

/* 64 optional parts of two actions each, some of them ordered, over 8 labels. */
const char *wide_braces(uint64_t *seed);
/* Up to 8 goals at once, each with braces, over 4 labels. */
const char *concurrent_braces(uint64_t *seed);
/* Any mixture of recursion, braces and empty rules, over 3 labels. It may be refused. */
const char *tangled_grammar(uint64_t *seed);

#endif
