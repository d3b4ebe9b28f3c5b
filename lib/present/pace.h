/* How long recordings take, against what their model expects. */
#ifndef PRESENT_PACE_H
#define PRESENT_PACE_H

#include "eval/dataset.h"
#include "present/expectation.h"

typedef struct {
    double ratio;    /* how many times as long as expected the steps most likely take */
    double log_odds; /* ln(how much likelier the recordings are if their rate is wrong) */
} pace;

/* `rates` is by recording, and `coverage` is the sum of theirs. Only the actions whose duration the
 * model states count. */
gep_status pace_find(const expectation *expected, const dataset *recordings, const double *rates,
                     double coverage, pace *out, gep_error *error);

#endif
