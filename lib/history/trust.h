/* How far a segment of the parse can be trusted. A classifier's error is brief and a real action is
 * not, so trust grows with the time for which the posterior has been sure of the label. */
#ifndef HISTORY_TRUST_H
#define HISTORY_TRUST_H

#include "history/deed.h"

/* The lengths of an episode's finished deeds, in seconds. */
typedef struct {
    double longest, total, count;
} pace;

static inline void pace_add(pace *p, double seconds) {
    *p = (pace){.longest = MAX(p->longest, seconds),
                .total = p->total + seconds,
                .count = p->count + (seconds > 0)};
}

/* A zeroed one needs `seen`. */
typedef struct {
    float *seen; /* by label: the sum of its squared posterior, in seconds, that no final deed
                    has used up */
    pace pace;
    double disagreement; /* the share of recent frames whose raw label was not the current one */
    double compared;     /* the seconds that it is a mean over */
} trust;

/* Adds a frame's posteriors. */
void trust_observe(trust *t, const double *probs, size_t labels, double fps);
void trust_compare(trust *t, bool disagrees, double fps);
/* The factor on a mistake's probability, by the model's read-out. */
double trust_credit(const trust *t, const gep_model *model, gep_mistake_kind kind);
/* The chance that the label was done, given that it was surely seen for so many seconds. */
float trust_in(const trust *t, const gep_model *model, int32_t label, double seconds);
/* For a deed's `times`. One that is `finished` is in the pace already. */
int32_t trust_times(const trust *t, const gep_model *model, int32_t label, double seconds,
                    bool finished);
/* Whether a deed goes on with an earlier one among the `count` before it. */
bool trust_resumes(const trust *t, const gep_model *model, double fps, const deed *before,
                   size_t count, const deed *d);

#endif
