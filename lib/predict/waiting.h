/* The wait until the next action begins: the rest of the segment under way, and perhaps a pause. */
#ifndef PREDICT_WAITING_H
#define PREDICT_WAITING_H

#include "search/search.h"

enum { PERCENTILES = 3 };
#define PERCENTILE_SHARES                                                                          \
    { 0.1, 0.5, 0.9 }

/* Fills in, by label, the chance that it is next and begins within the horizon, and its mean wait
 * times the chance that it is next. Returns the mean wait for any action. Waits are in frames. */
double waiting_sum(const search *s, double *soon, double *waits);
/* The percentiles in seconds, given that an action follows. Some must be able to. */
void waiting_percentiles(const search *s, double mean, double when[PERCENTILES]);

#endif
