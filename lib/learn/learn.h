/* From labelled videos to the text of a model. The same input gives the same text. */
#ifndef LEARN_LEARN_H
#define LEARN_LEARN_H

#include "base/text.h"
#include "learn/dataset.h"
#include "model/model.h"

typedef enum {
    METHOD_AUTO,
    METHOD_NONE,
    METHOD_CONTEXT,
    METHOD_GOALS,
    METHOD_ADIOS,
    METHOD_ORDER,
    METHOD_COUNT
} method;

extern const char *const method_names[METHOD_COUNT];

typedef struct {
    const dataset *data;
    method method;
    const char *grammar_path;   /* a model whose rules are kept and weighted anew, or NULL */
    const gep_options *options; /* those given are written into the model and not tuned */
    const duration *durations; /* by label; any with a mean replace what the truth shows. Or NULL */
    bool no_durations;
    void (*progress)(void *context, const char *stage, double done);
    void *context;
} lesson;

typedef struct {
    text model;
    method method;
    double perplexity, score; /* on held-out videos; 0 if not measured */
    size_t left_out;          /* videos that the given grammar cannot derive */
} learned;

/* `out` starts zeroed, and its text needs freeing even after a failure. */
gep_status learn(const lesson *l, learned *out, gep_error *error);

#endif
