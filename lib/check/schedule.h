/* When an activity will be over, and when each of its steps will begin. docs/algorithm.md has the
 * method, under "Time to finish". */
#ifndef CHECK_SCHEDULE_H
#define CHECK_SCHEDULE_H

#include "check/episode.h"

/* What a verdict says of the time ahead. A zeroed one has no activity. */
typedef struct {
    bool under_way;
    moments pending;          /* the steps that have not begun, at the usual pace */
    double pace;              /* how many times longer than usual this person takes */
    double pace_variance;     /* of its logarithm */
    double stretch;           /* the time left, over what the plan alone says of it */
    double further_rounds;    /* how often each step of a loop will come beyond the checklist */
    time_to_go by_precedents; /* as of frame `made` */
    double rest; /* the mean seconds then left of the current action or wait, at the usual pace */
    int64_t began, made;
    int32_t current; /* the label of the action that goes on, or -1 */
    int64_t since, waits_until;
} schedule;

schedule schedule_of(const aligned_episode *e, const check_basis *basis);

/* The estimates of the time left, for an activity that is under way and a model with %finish.
 * `ending` is the search's chance that no action follows, whatever the plan has left. */
void schedule_estimates(const schedule *s, const check_basis *basis, double ending,
                        double out[FINISH_INPUTS]);

/* Fills in the prediction's `under_way`, `progress` and `time_left`, by its `end` and as of
 * `basis->frames`. */
void schedule_show(const schedule *s, const check_basis *basis, gep_prediction *out);

/* The seconds by which all that is to come has drawn nearer since the schedule was made. */
double schedule_gain(const schedule *s, const check_basis *basis);

/* The percentiles of the seconds until a step begins, or NaN if it has begun or will not. */
typedef struct {
    double when[FINISH_PERCENTILES];
} step_start;

typedef ARRAY(step_start) step_start_list;

/* Fills `out` with one for each step of the verdict. False when memory runs out. */
bool schedule_steps(const schedule *s, const check_basis *basis, const verdict *v,
                    step_start_list *out);

#endif
