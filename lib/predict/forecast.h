/* The probability of each label in the coming frames, by the model alone. */
#ifndef PREDICT_FORECAST_H
#define PREDICT_FORECAST_H

#include "search/search.h"

#include <gep/stream.h>

/* Memory that a forecast needs only while it is made, so that streams can take turns with it. */
typedef struct forecast_workspace forecast_workspace;

/* NULL when memory runs out. */
forecast_workspace *forecast_workspace_new(size_t labels);
void forecast_workspace_free(forecast_workspace *w);

/* `reweighting` is NULL, or by label the factor on its being the next action. It builds states with
 * what is left of the engine's budget. False when memory runs out. */
bool forecast(forecast_workspace *w, const search *s, const double *reweighting);

/* The latest forecast: the labels that have any probability, each with its series. */
typedef struct {
    size_t count, length;
    const int32_t *labels;
    float *series;
} forecast_lanes;

forecast_lanes forecast_lanes_of(const forecast_workspace *w, const timing *t);

/* A lane's probability at a point of the timing's grid, where 0 is the present. */
static inline float *forecast_at(forecast_lanes lanes, size_t lane, size_t point) {
    return lanes.series + lane * lanes.length + point;
}

#endif
