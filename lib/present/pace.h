/* How long recordings take, against what their model expects. */
#ifndef PRESENT_PACE_H
#define PRESENT_PACE_H

#include "present/expectation.h"
#include "present/stretches.h"

/* Sums in seconds, over the actions whose duration the model states. A zeroed one is empty. */
typedef struct {
    double found;
    double by_performance; /* expected for as many performances */
    double by_stretch;     /* expected for as many stretches */
    double variance;       /* of the first of those */
    size_t steps;
} pace;

/* Adds a recording at this rate, and its `count` stretches. */
gep_status pace_add(pace *p, const expectation *expected, const example *e, double fps,
                    const stretch *stretches, size_t count, gep_error *error);
/* How many times as long the steps take, if that is far from 1. Else 1. */
double pace_if_far(const pace *p);

#endif
