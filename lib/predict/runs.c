#include "predict/runs.h"

/* The lane with the most at some fraction of the way from point `g - 1` to point `g`. */
static size_t leader_at(forecast_lanes lanes, size_t g, float fraction, float *p) {
    size_t leader = 0;
    *p = -1;
    for (size_t lane = 0; lane < lanes.count; lane++) {
        const float *ends = forecast_at(lanes, lane, g);
        float here = (1 - fraction) * ends[0] + fraction * ends[1];
        if (here > *p) {
            *p = here;
            leader = lane;
        }
    }
    return leader;
}

/* Until the runs are complete, their `p` is a sum. */
static bool add_frames(run_array *runs, int32_t label, size_t frames, double sum) {
    if ((!runs->count || array_last(runs).label != label) &&
        !array_push(runs, (gep_run){.label = label}))
        return false;
    array_last(runs).frames += (int32_t)frames;
    array_last(runs).p += sum;
    return true;
}

/* The frames up to point `g`. A lane that leads at both ends of a straight line leads all along.
 * `last` gets the leader's probability in the last of them. */
static bool add_interval(forecast_lanes lanes, const timing *t, size_t g, run_array *runs,
                         float *last) {
    size_t step = t->grid.step, frames = MIN(step, t->horizon - g * step);
    float first = 0;
    size_t leader = leader_at(lanes, g, 1 / (float)step, &first);
    *last = first;
    if (frames == 1)
        return add_frames(runs, lanes.labels[leader], 1, first);
    if (leader == leader_at(lanes, g, (float)frames / (float)step, last))
        return add_frames(runs, lanes.labels[leader], frames, (double)frames * (first + *last) / 2);
    for (size_t i = 1; i <= frames; i++) {
        leader = leader_at(lanes, g, (float)i / (float)step, last);
        if (!add_frames(runs, lanes.labels[leader], 1, *last))
            return false;
    }
    return true;
}

bool runs_encode(forecast_lanes lanes, const timing *t, run_array *runs, double *horizon_p) {
    float last = 0;
    runs->count = 0;
    for (size_t g = 0; g * t->grid.step < t->horizon; g++)
        if (!add_interval(lanes, t, g, runs, &last))
            return false;
    for (gep_run *run = runs->at; run < array_end(runs); run++)
        run->p = fmin(run->p / run->frames, 1);
    *horizon_p = fmin(last, 1);
    return true;
}
