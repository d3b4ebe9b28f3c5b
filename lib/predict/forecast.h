/* `future`: the likeliest label of each coming frame, by the model alone. */
#ifndef PREDICT_FORECAST_H
#define PREDICT_FORECAST_H

#include "search/search.h"

#include <gep/stream.h>

typedef ARRAY(gep_run) run_array;

/* Memory that a forecast needs only while it is made, so that streams can take turns with it. */
typedef struct forecast_workspace forecast_workspace;

/* NULL when memory runs out. */
forecast_workspace *forecast_workspace_new(size_t labels);
void forecast_workspace_free(forecast_workspace *w);

/* `reweighting` is NULL, or by label the factor on its being the next action. It builds states with
 * what is left of the engine's budget. False when memory runs out. */
bool forecast(forecast_workspace *w, const search *s, const double *reweighting, run_array *out);

#endif
