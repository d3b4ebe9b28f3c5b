/* What a model expects of a performance, counted from many that are drawn from it. */
#ifndef PRESENT_EXPECTATION_H
#define PRESENT_EXPECTATION_H

#include "model/model.h"

typedef struct {
    const gep_model *model;
    double *times;   /* by label: how often a performance has it, on average */
    double *occurs;  /* by label: the share of performances that have it */
    double *follows; /* label by label: the chance that the second is the first's next action */
    double *first;   /* by label: the chance that it begins a performance */
    double *last;    /* by label: the chance that the performance ends after it */
    double actions;  /* in a performance, on average */
} expectation;

/* Needs expectation_free() even after a failure. */
gep_status expectation_find(const gep_model *model, expectation *out, gep_error *error);
void expectation_free(expectation *e);

#endif
