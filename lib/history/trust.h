/* How far a segment of the parse can be trusted. A classifier's error is brief and a real action is
 * not, so trust grows with the time for which the posterior has been sure of the label. */
#ifndef HISTORY_TRUST_H
#define HISTORY_TRUST_H

#include "history/deed.h"

/* A zeroed one needs `seen`. */
typedef struct {
    float *seen;    /* by label: the sum of its squared posterior, in seconds, that no final deed
                       has used up */
    double longest; /* of the episode's finished deeds, in seconds; 0 if there is none */
} trust;

/* Adds a frame's posteriors. */
void trust_observe(trust *t, const double *probs, size_t labels, double fps);
/* The chance that the label was done, given that it was surely seen for so many seconds. */
float trust_in(const trust *t, const gep_model *model, int32_t label, double seconds);
/* Whether a deed goes on with an earlier one among the `count` before it. */
bool trust_resumes(const trust *t, const gep_model *model, double fps, const deed *before,
                   size_t count, const deed *d);

#endif
