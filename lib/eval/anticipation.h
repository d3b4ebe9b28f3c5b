/* Scores for what a robot acts on: `when`, `soon` and `future`. docs/learning.md defines them. */
#ifndef EVAL_ANTICIPATION_H
#define EVAL_ANTICIPATION_H

#include "eval/score.h"

enum { THRESHOLDS = 11 };
extern const double act_thresholds[THRESHOLDS];

typedef struct {
    double right, wrong;
    double warning; /* the sum over right acts, in frames */
} act_tally;

/* A zeroed one is empty. */
typedef struct {
    int_array waits;                          /* the true ones, in frames */
    double median_error, mean_error, covered; /* sums over them; errors are in seconds */
    /* Over all coming frames, and those whose truth is not the present one's: how many there are,
     * and how many the forecast and "it continues" get right. */
    struct {
        double count, forecast, continuing;
    } ahead, changed;
    calibration soon, future, segment;
    act_tally acts[THRESHOLDS];
    double actions, minutes;
} anticipation;

/* False when memory runs out. */
bool anticipation_add(anticipation *f, const dataset *d, const example *e, const track *said);
/* The mean error in seconds of the best constant, which is the median wait. It sorts `waits`. */
double anticipation_constant_error(anticipation *f, double fps);
/* The lowest threshold at which at most half of the acts are false, or -1. */
int anticipation_suggestion(const anticipation *f);

#endif
