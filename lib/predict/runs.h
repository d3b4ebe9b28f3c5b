/* `future`: a forecast's likeliest label for each coming frame, run-length coded. */
#ifndef PREDICT_RUNS_H
#define PREDICT_RUNS_H

#include "predict/forecast.h"

typedef ARRAY(gep_run) run_array;

/* `horizon_p` gets the chance of the last frame's label, or 0. False when memory runs out. */
bool runs_encode(forecast_lanes lanes, const timing *t, run_array *runs, double *horizon_p);

#endif
