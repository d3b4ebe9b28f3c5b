/* Small random grammars, and their probabilities by methods that share nothing with the library:
 * inside sums over spans (CYK) iterated to a fixed point, and plain enumeration. */
#ifndef TESTS_ORACLE_H
#define TESTS_ORACLE_H

#include "tests/support/test.h"

enum { TOY_LABELS = 3, TOY_SYMBOLS = 4, TOY_RULES = 12, TOY_LENGTH = 6 };

/* A symbol below TOY_LABELS is the label a, b or c; the rest are nonterminals, the start first. */
typedef struct {
    int left, length, right[3];
    double weight;
} toy_rule;

typedef struct {
    toy_rule rules[TOY_RULES];
    int rule_count, nonterminals;
    const char *source;
} toy;

toy toy_random(uint64_t *seed);
/* The least, over the nonterminals, of the probability that a derivation ends. */
double toy_finishes(const toy *g);
/* A random grammar that surely finishes. */
toy toy_random_proper(uint64_t *seed);

typedef struct {
    double sentence, prefix, best_tree;
} toy_weights;

toy_weights toy_weigh(const toy *g, const int32_t *labels, int count);

/* What Eq. 6 and 7 give after `frames` frames, by listing every sequence and segmentation. */
typedef struct {
    double current[TOY_LABELS], next[TOY_LABELS], end;
    double best_prefix;      /* the greatest posterior of a prefix */
    double best_sentence[2]; /* the greatest weight of a whole sentence: without prior, and with */
    double total;
} toy_posterior;

toy_posterior toy_enumerate(const toy *g, const float *probs, int frames);
/* The sum and the greatest, over the segmentations of these labels, of the frames' product. */
double toy_segmentations(const float *probs, int frames, const int32_t *labels, int count,
                         double *best);
void toy_frames(uint64_t *seed, float *probs, int frames);

#endif
