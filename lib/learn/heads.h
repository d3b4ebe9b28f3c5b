/* The regressions of a read-out: each head's weights, its loss, and what it does untrained. */
#ifndef LEARN_HEADS_H
#define LEARN_HEADS_H

#include "model/readout.h"

/* HEAD_MEDIAN stands for all three percentiles. */
typedef struct {
    readout_head head;
    size_t labels;
    const double *weights;
    double *gradient;
    float *scratch; /* one more than the labels */
} regression;

size_t regression_size(const regression *r);

/* A weight's value where the head leaves the decoder's answer alone, and the factor on its penalty.
 * A `basic` one only makes that answer more or less sure, which even a few videos can tell. */
typedef struct {
    double value, penalty;
    bool basic;
} weight_prior;

weight_prior regression_prior(const regression *r, size_t index);
/* Returns one sample's loss, and adds `share` of its gradient. */
double regression_add(const regression *r, const float *row, float target, double share);
void regression_store(const regression *r, readout *out);

#endif
