/* A data set in an order that depends only on what it holds, so that renaming or reordering its
 * files changes nothing that is learned. */
#ifndef LEARN_CANONICAL_H
#define LEARN_CANONICAL_H

#include "eval/dataset.h"

typedef struct {
    dataset data; /* it borrows the names and the probabilities */
    names labels;
    span_array *spans; /* by video */
} canonical;

/* Sorts the videos. With `relabel`, which needs a set with no probabilities, it numbers the labels
 * by their names too. The result needs canonical_free() even when memory runs out, which returns
 * false. */
bool canonical_of(const dataset *d, bool relabel, canonical *out);
void canonical_free(canonical *c);

#endif
