/* The wait until the next action begins: the rest of the segment under way, and perhaps a pause. */
#ifndef PREDICT_WAITING_H
#define PREDICT_WAITING_H

#include "search/search.h"

enum { PERCENTILES = 3 };
#define PERCENTILE_SHARES                                                                          \
    { 0.1, 0.5, 0.9 }

/* The mean frames until a hypothesis begins its next action, if it does. */
double waiting_mean(const search *s, const hypothesis *h);
/* Fills `soon`, by label, with the chance that it is next and begins within the horizon. */
void waiting_soon(const search *s, double *soon);
/* The percentiles in seconds, given that an action follows. Some must be able to. */
void waiting_percentiles(const search *s, double when[PERCENTILES]);

#endif
