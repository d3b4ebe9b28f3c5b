/* The plan filter: a forward recursion over every way of going through the plan. It tells whether
 * the frames have room for a step that the parse lacks.
 *
 * A label's own peak cannot tell that. Two steps that look alike give one label twice, and a faint
 * step lies in a stretch that no other step can account for. docs/algorithm.md states the model. */
#ifndef CHECK_PLAN_FILTER_H
#define CHECK_PLAN_FILTER_H

#include "check/filter_tick.h"
#include "check/ticks.h"

#include <gep/stream.h>

enum { FILTER_BEAM = 256 };

typedef struct {
    double done, undone;
} step_masses;

/* How a label's first step stands, over the goals that have it. */
typedef struct {
    step_masses so_far;    /* as things are */
    step_masses if_passed; /* if it has been left out wherever it is still to come */
    step_masses if_over;   /* if every required step that is still to come has been */
} label_standing;

/* A zeroed one is switched off: it takes no frames, and gives even odds. */
typedef struct {
    const gep_model *model;
    size_t beam; /* the most tokens that are kept */
    ticks ticks;
    int64_t paused; /* frames in a row in which the background was current */
    token_list live;
    label_standing *labels;
} plan_filter;

/* Whether a model has what the filter needs: %loose, a stated scale, and plans that are small
 * enough. */
bool plan_filter_suits(const gep_model *model);

/* All that return bool return false when memory runs out. */

/* Leaves it switched off unless the model suits it and has weights for its odds. */
bool plan_filter_begin(plan_filter *f, const gep_model *model);
void plan_filter_free(plan_filter *f);

/* Notes a frame, unless it comes after `longest_pause` frames of a pause. */
bool plan_filter_observe(plan_filter *f, const gep_prediction *shown, const double *probs,
                         double fps, double longest_pause);
/* Whether so many ticks are waiting that it should be advanced now. */
bool plan_filter_lags(const plan_filter *f);
/* Takes in the ticks that end by frame `until`, as far as a frame's work allows.
 * The odds change only here. */
bool plan_filter_advance(plan_filter *f, filter_room *room, double fps, int64_t until);
/* Begins an episode at this frame, which may be past. */
bool plan_filter_restart(plan_filter *f, int64_t frame);

/* The logarithm of how much likelier the frames are if the label's first step was done than if it
 * was left out. See `alignments` for `idle`. */
double plan_filter_passed(const plan_filter *f, int32_t label, double idle);
/* The logarithm of the odds that it has been begun. */
double plan_filter_begun(const plan_filter *f, int32_t label);

void archive_plan_filter(archive *a, plan_filter *f, int64_t last_frame);

#endif
