/* From labelled videos to the text of a model. The same input gives the same text. */
#ifndef LEARN_LEARN_H
#define LEARN_LEARN_H

#include "learn/options.h"

extern const char *const method_names[METHOD_COUNT];

typedef struct {
    text model, report;
    method method;
    double perplexity, score; /* on held-out videos; 0 if not measured */
    size_t left_out;          /* videos that the given grammar cannot derive */
} learned;

/* `out` starts zeroed, and its texts need freeing even after a failure. */
gep_status learn(const learning_options *l, learned *out, gep_error *error);

#endif
