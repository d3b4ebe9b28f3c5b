/* What to learn from, and how. */
#ifndef LEARN_OPTIONS_H
#define LEARN_OPTIONS_H

#include "base/text.h"
#include "eval/dataset.h"
#include "model/model.h"

#include <gep/progress.h>

typedef enum {
    METHOD_AUTO,
    METHOD_NONE,
    METHOD_CONTEXT,
    METHOD_GOALS,
    METHOD_ADIOS,
    METHOD_ORDER,
    METHOD_PLAN,
    METHOD_COUNT
} method;

typedef struct {
    const dataset *data;
    method method;
    const gep_model *grammar;   /* a model whose rules are kept and weighted anew, or NULL */
    const gep_options *options; /* those given are written into the model and not tuned */
    const duration *durations; /* by label; any with a mean replace what the truth shows. Or NULL */
    bool no_durations;
    bool aligned;             /* the truth got its times from the classifier's own frames */
    bool needs_latest_format; /* for lines that the caller adds */
    /* Directives that take the place of all that is fitted to the classifier, or NULL. */
    const char *settled;
    const gep_progress *progress;
} learning_options;

#endif
