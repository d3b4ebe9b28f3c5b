/* The distinct transcripts of a data set, the commonest first. */
#ifndef LEARN_CORPUS_H
#define LEARN_CORPUS_H

#include "eval/dataset.h"

typedef struct {
    const int_array *actions;
    double count;
} sentence;

typedef ARRAY(sentence) corpus;

bool corpus_of(const dataset *d, corpus *out);

#endif
