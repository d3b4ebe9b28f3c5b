/* What a model expects of a performance, counted from many that are drawn from it. */
#ifndef PRESENT_EXPECTATION_H
#define PRESENT_EXPECTATION_H

#include "model/model.h"

enum { PLACES = 10 };

typedef struct {
    const gep_model *model;
    double *times;   /* by label: how often a performance has it, on average */
    double *occurs;  /* by label: the share of performances that have it */
    double *follows; /* label by label: the chance that the second is the first's next action */
    double *first;   /* by label: the chance that it begins a performance */
    double *last;    /* by label: the chance that the performance ends after it */
    double *places;  /* label by tenth of a performance: see expectation_place() */
    double *shares;  /* by label: its share of the time of a performance that has it */
    double actions;  /* in a performance, on average */
    /* The mean and the variance of the logarithm of the seconds that a performance spends in
     * actions whose duration is stated, if each takes just that. */
    double log_seconds, log_variance;
} expectation;

/* Needs expectation_free() even after a failure. */
gep_status expectation_find(const gep_model *model, expectation *out, gep_error *error);
/* The density of a label at a share of a performance's time. It is 1 for one that is anywhere. */
double expectation_place(const expectation *e, int32_t label, double share);
void expectation_free(expectation *e);

#endif
