/* Gradient descent by Adam (Kingma and Ba 2015), for a fixed number of rounds on the whole data. */
#ifndef LEARN_DESCENT_H
#define LEARN_DESCENT_H

#include "base/array.h"

typedef struct {
    size_t count;
    double *weights, *gradient; /* the caller fills in the gradient before each step */
    double *momentum, *scale;
    double rate;
    int round, rounds;
} descent;

/* The weights begin at 0. False when memory runs out; free() frees `weights`. */
bool descent_begin(descent *d, size_t count, double rate, int rounds);
/* False after the last round. */
bool descent_step(descent *d);

#endif
