/* Scores the time left, from a video's first action to the end of its last, beside the clock's. */
#ifndef EVAL_TIME_LEFT_H
#define EVAL_TIME_LEFT_H

#include "eval/score.h"

/* The frames from its first action to its last. It is empty if there are none. */
span acting_frames(const dataset *d, const example *e);

/* Sums over frames, in seconds. */
typedef struct {
    double frames, error, clock_error, covered;
} time_left_tally;

/* The clock gives the median of what was left in those videos of `training` that had lasted as
 * long. False when memory runs out. */
bool time_left_add(time_left_tally *t, const dataset *training, const dataset *d, const example *e,
                   const track *said);

#endif
