/* A frame's prediction. Every probability in it is a sum over the search's posterior. */
#ifndef PREDICT_PREDICT_H
#define PREDICT_PREDICT_H

#include "predict/calibrate.h"
#include "predict/runs.h"

/* A zeroed one needs predictor_begin(). */
typedef struct {
    const settings *settings;
    forecast_workspace *workspace;
    gep_prediction prediction;
    double *current_probs; /* by label, as are the next four */
    double *next_probs, *reweighting, *soon;
    double *waits; /* the mean seconds until it begins, if it is next */
    double *goals;
    bool reweighted; /* the latest frame came with a view of the next segment */
    run_array future;
    double noise;
    calibrator calibrator;
    bool described; /* it has the inputs of the latest frame */
} predictor;

/* What a prediction needs to know of the input itself. */
typedef struct {
    int64_t frame;
    int32_t raw;
    const double *probs;     /* the classifier's; NULL for detections */
    const double *next_hint; /* a classifier's view of the next segment, or NULL */
    const float *emission;   /* NULL if the search does not weigh this frame so */
    const float *lasting;    /* the same without the onset term */
    float scale;             /* the exponent that they have */
    double steady;           /* the lead that a rival needs to become current */
} frame_facts;

/* Goes on with a model, which has the labels of any before it. It changes nothing if it fails. */
bool predictor_begin(predictor *p, const gep_model *model, const settings *s,
                     forecast_workspace *w);

/* What a prediction needs to know of the episode under way. */
typedef struct {
    int64_t number;
    double tempo;
} episode_facts;

/* Fills in what `prediction` says of this frame. That decides which parse is shown. */
void predict_present(predictor *p, const search *s, frame_facts facts);
/* Notes all that later frames need of this one, once the prediction has its segments. */
void predict_remember(predictor *p, const search *s, frame_facts facts, episode_facts episode);
/* Fills in the next segment and the future, and applies the read-out. No later frame depends on it,
 * so it may be left out. False when memory runs out. */
bool predict_future(predictor *p, const search *s);
/* The parse that the latest prediction shows. There is one unless restored bytes were false. */
bool predictor_can_show(const predictor *p, const search *s);
parse predictor_shown(const predictor *p, const search *s);

void predictor_free(predictor *p);

#endif
