/* `fit`: the probability that recent frames follow the grammar. */
#ifndef PREDICT_FIT_H
#define PREDICT_FIT_H

#include "search/search.h"

/* A two-state filter: the chance that the frames follow no sequence of actions at all, from that
 * chance a frame earlier. `mean_emission` is over the labels, of which the greatest has 1. */
double noise_after(double noise, const search *s, const float *emission, const float *lasting,
                   float scale);

double fit_of(const search *s, double noise);

#endif
