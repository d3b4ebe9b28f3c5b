/* What a stream shows of its own pace: how long its steps take, and how long its classifier errs.
 * The settings that a model does not state follow from those. docs/algorithm.md has the rules. */
#ifndef STREAM_TIMESCALE_H
#define STREAM_TIMESCALE_H

#include "base/archive.h"
#include "model/timing.h"

/* A mean whose oldest values fade. */
typedef struct {
    double mean, weight;
} fading_mean;

/* A run is a stretch of frames in which the classifier gives one label the most. */
typedef struct {
    int32_t label, earlier;    /* of the run that goes on and of the one before it, or NO_LABEL */
    double length, before;     /* of the same two, in seconds */
    double error;              /* the chance that the change between them was an error, or -1 */
    bool graded;               /* some frame was more than a bare label */
    fading_mean errors;        /* the share of changes that are errors */
    fading_mean run;           /* the seconds of a run of an action */
    fading_mean error_seconds; /* in which each error counts by its length */
    fading_mean log_step; /* the logarithm of a final step's seconds; each counts by its length */
    fading_mean contrast; /* by how much a frame favours its choice, as a logarithm */
    double expected_step; /* in seconds, before the stream has shown any */
    double step_seconds;  /* the duration of the steps that have none stated; it moves in jumps */
} timescale;

/* How one frame is weighed. See the settings of the same names. */
typedef struct {
    float scale, adapt, onset;
    double usual_memory, recent_memory; /* in seconds */
    double steady;
    int64_t lag; /* in frames */
} weighting;

timescale timescale_begin(const gep_model *model);

/* Notes a frame of `seconds`. `raw` is its likeliest label. */
void timescale_observe(timescale *t, const gep_model *model, const double *probs, int32_t raw,
                       double seconds);
/* Notes a step that has become final. */
void timescale_add_step(timescale *t, double seconds);
/* Whether more of the classifier's changes are errors than was assumed at first. */
bool timescale_is_unsteady(const timescale *t);
/* What `step_seconds` should be. */
double timescale_due_step(const timescale *t);

weighting timescale_weighting(const timescale *t, const gep_model *model, const settings *s,
                              double fps);

void archive_timescale(archive *a, timescale *t, size_t labels);

#endif
