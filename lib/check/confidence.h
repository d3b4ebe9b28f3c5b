/* How far the frames bear out an action of the parse, or a step that the parse lacks.
 *
 * There are two kinds of classifier. A steady one errs only briefly, so an action is as sure as it
 * is long. One that flickers is judged by the model's step evidence. A stream's own flicker decides
 * how the two answers are mixed. */
#ifndef CHECK_CONFIDENCE_H
#define CHECK_CONFIDENCE_H

#include "check/observed.h"
#include "check/peaks.h"
#include "model/model.h"

/* The runs of frames in which the classifier gave one label the most. Old ones fade. */
typedef struct {
    double runs, brief;
    int32_t label;
    int64_t length; /* of the run that goes on */
} flicker_count;

typedef struct {
    const gep_model *model;
    double fps;
    double step_seconds; /* the duration of the actions that have none stated */
    peaks peaks;
    flicker_count flicker;
    double unsteadiness; /* the weight of the step evidence, from 0 to 1 */
} confidence;

typedef struct {
    int32_t label;
    int64_t start, end;
    double posterior; /* the mean of its label's over its frames */
    double longest;   /* the episode's longest finished action, in seconds, or 0 */
    bool ongoing;
    double filter_odds; /* plan_filter_passed() for its label, or 0 */
} action_facts;

typedef struct {
    int32_t label;
    moving_means peak;
    moving_means unclaimed; /* the highest that belongs to no observed action */
    bool ready;             /* all that must precede it is done */
    double progress;        /* the share of the steps that are behind */
    double others_seen;     /* how many of the other steps were seen */
    double other_gaps;      /* and how many were not, though a later one was */
    double filter_passed;   /* plan_filter_passed(), or 0 if the filter does not speak of it */
    double filter_begun;    /* likewise */
} unseen_step_facts;

/* The chance that a steady classifier's parse lacks a step that was done. */
#define STEADY_MISS_RATE 0.02

/* False when memory runs out, here and in confidence_observe. */
bool confidence_begin(confidence *c, const gep_model *model, double fps);
void confidence_retime(confidence *c, double fps, double step_seconds);
void confidence_free(confidence *c);
/* `raw` is the label that the classifier gave the most, and `current` the decoder's. */
bool confidence_observe(confidence *c, int64_t frame, const double *probs, int32_t raw,
                        int32_t current);
static inline double confidence_usual_seconds(const confidence *c, int32_t label) {
    return model_usual_seconds(c->model, label, c->step_seconds);
}

double confidence_flicker(const confidence *c);
/* All the answers below rest on the frames up to the latest call of this. */
void confidence_take_stock(confidence *c);

/* Sets a step's peaks, from frame `from` on. It lies between two actions of its label, of which one
 * ends at `after` (or -1) and the other starts at `before`. */
void confidence_find_peaks(const confidence *c, int64_t from, int64_t after, int64_t before,
                           const observed *actions, size_t count, unseen_step_facts *step);

/* The inputs of the step evidence. */
void confidence_describe_action(const confidence *c, const action_facts *action,
                                float inputs[EVIDENCE_INPUTS]);
void confidence_describe_step(const confidence *c, const unseen_step_facts *step,
                              evidence_head head, float inputs[EVIDENCE_INPUTS]);

/* The logarithm of how much likelier the frames are if the action happened than if it did not. */
double confidence_seen(const confidence *c, const action_facts *action);
/* The same for a step whose time is past, and for the parse's lacking it too. */
double confidence_passed(const confidence *c, const unseen_step_facts *step);
/* The logarithm of the odds that a step which is still to come has been begun. */
double confidence_pending(const confidence *c, const unseen_step_facts *step);

#endif
