/* Fitting a model to a classifier, on each fold's held-out videos. */
#ifndef LEARN_TUNE_H
#define LEARN_TUNE_H

#include "learn/fold.h"

/* The folds must have their rules. Gives `whole` its settings and its read-out. `score` is the mean
 * online score of those settings. */
gep_status tune(learner *s, double *score);

#endif
