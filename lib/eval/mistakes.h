/* Scores for checking a performance: whether a step that is cut out of a video is named, at what
 * cost in false alarms, and whether `done` is calibrated. docs/learning.md defines them. */
#ifndef EVAL_MISTAKES_H
#define EVAL_MISTAKES_H

#include "eval/score.h"

#include <gep/progress.h>

enum { KINDS_OF_MISTAKE = GEP_MISTAKE_OVERTIME + 1, MAX_CUTS = 500, ALARM_RATES = 2 };
/* The false alarms a video at which rankings are compared. */
extern const double alarm_rates[ALARM_RATES];

/* Ways to rank steps. The lower a step's score, the likelier it is that it was left out. */
typedef enum { RANK_BY_DONE, RANK_BY_PEAK, RANKINGS } ranking;

/* What was said of one label in one video. */
typedef struct {
    bool missing;           /* a final episode has this mistake */
    double score[RANKINGS]; /* infinite if no final checklist has the label */
} step_result;

/* A required step that a video has. */
typedef struct {
    size_t video; /* its place among the tally's videos */
    int32_t label;
    bool was_cut; /* false for those beyond MAX_CUTS, which have no `cut` */
    step_result whole, cut;
} step_trial;

/* Sums over videos with nothing cut out. */
typedef struct {
    double videos;
    double false_missing;              /* steps called missing whose label the truth has */
    double mistakes[KINDS_OF_MISTAKE]; /* all others, by kind */
    calibration done;                  /* over frames and the checklist's steps */
    double squared_error;              /* of the same */
} whole_tally;

/* A zeroed one is empty. It keeps every step's scores, so several folds can be added to one. */
typedef struct {
    ARRAY(step_trial) trials;
    whole_tally whole;
} mistake_tally;

/* Shares are in points, and NaN if there is nothing to take a share of. */
typedef struct {
    double cuts, named;
    double false_missing, mistakes[KINDS_OF_MISTAKE]; /* a video */
    double named_at[RANKINGS][ALARM_RATES];
    double named_at_published[RANKINGS]; /* at `false_missing` false alarms a video */
    double brier, calibration;
} mistake_scores;

/* Whether any goal has a step that could be cut. */
bool model_requires_steps(const gep_model *model);

/* Decodes each video of `test`, which must have probabilities, whole and with its required steps
 * cut out in turn, on all processors. The baseline is fitted on `train`. The tally needs
 * mistake_tally_free() even after a failure. */
gep_status mistake_tally_add(mistake_tally *t, const gep_model *model, const dataset *test,
                             const dataset *train, const gep_progress *progress, gep_error *error);
/* False when memory runs out. */
bool mistake_tally_scores(const mistake_tally *t, mistake_scores *out);
void mistake_tally_free(mistake_tally *t);

#endif
