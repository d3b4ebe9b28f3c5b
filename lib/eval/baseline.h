/* The smoothing that users would write themselves, to compare with. */
#ifndef EVAL_BASELINE_H
#define EVAL_BASELINE_H

#include "eval/score.h"

typedef enum {
    BASELINE_ARGMAX, /* these two predict the likeliest successor, and that the action goes on */
    BASELINE_AVERAGE,
    BASELINE_VITERBI, /* these two are one HMM filter online, and differ in their final labels */
    BASELINE_POSTERIOR,
    BASELINES
} baseline_kind;

typedef struct {
    size_t labels, horizon;
    double scale;  /* the HMM's exponent on each frame */
    double floor;  /* and what it adds to each probability */
    double steady; /* how much likelier a rival must be to become its current label */
    size_t window; /* the moving average's, in frames */
    double change; /* the factor on its chances of changing label */
    double *first, *counted, *transition; /* `transition` is `counted` with that factor */
    double *successor; /* by label: the law of the next segment that is not background */
    float *ahead;      /* by label, step ahead and label: the powers of `counted` */
} baseline;

/* Counts the transitions of the examples. If they have probabilities, also picks the settings
 * that score best on them. Needs baseline_free() even after a failure. */
bool baseline_fit(baseline *b, const dataset *train, size_t horizon);
bool baseline_run(const baseline *b, baseline_kind kind, const example *e, track *out);
void baseline_free(baseline *b);

#endif
