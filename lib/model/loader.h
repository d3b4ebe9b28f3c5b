/* The state of loading one model, and the steps that look up the names in its directives. */
#ifndef MODEL_LOADER_H
#define MODEL_LOADER_H

#include "base/encoding.h"
#include "grammar/succession.h"
#include "model/directives.h"
#include "model/model.h"

typedef struct {
    const char *file;
    const gep_options *options;
    encoding *encoding;
    const names *labels; /* those of the options, or none */
    gep_model *model;
    directives directives;
    int_array goals;
    uint64_t digest; /* of the text's tokens */
    gep_error *error;
    int32_t said;       /* the label of the %confusion being applied */
    double *given_away; /* by label */
    int format;         /* whose notation the text is read with from its first line */
} loader;

/* In this order. The grammar is bound after the first, and has its plans before the last. */
gep_status resolve_labels(loader *l);
gep_status resolve_words(loader *l);
gep_status resolve_habits(loader *l, succession_list *implied);

#endif
