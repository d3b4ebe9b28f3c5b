/* Works out a read-out's inputs for each frame, and applies its heads to the prediction. */
#ifndef PREDICT_CALIBRATE_H
#define PREDICT_CALIBRATE_H

#include "model/readout.h"
#include "predict/forecast.h"

/* A zeroed one needs calibrator_begin(). */
typedef struct {
    size_t labels;
    float *inputs;        /* by label_input and label; the two answers are those of the last head */
    float *means;         /* by running mean and label */
    float *spent;         /* by label: its posterior's seconds in this episode */
    float *expected;      /* by label: the recent mean of its chance of being next */
    double hits, actions; /* how much more than expected `next` gave the actions that came */
    int32_t last_action;
    float *logits; /* three rows to work in */
    float wait[WAIT_INPUTS];
    int64_t episode;
    bool begun;
} calibrator;

/* False when memory runs out. */
bool calibrator_begin(calibrator *c, size_t labels);
void calibrator_free(calibrator *c);

/* What the inputs need besides the decoder's prediction. */
typedef struct {
    const double *probs; /* the classifier's */
    const timing *timing;
    int32_t background;
    int64_t episode;
    double tempo;
} calibration_facts;

/* Notes a frame, and sets the inputs that do not depend on the next segment's time. */
void calibrator_describe(calibrator *c, const gep_prediction *p, calibration_facts facts);
/* Sets the others. */
void calibrator_describe_wait(calibrator *c, const gep_prediction *p);
/* Sets the two inputs that are a head's own, from the decoder's probabilities. */
void calibrator_set_answer(calibrator *c, const double *answer);
float calibrator_answer_log(double answer);

static inline const float *calibrator_input(const calibrator *c, size_t input) {
    return c->inputs + input * c->labels;
}

/* These replace the decoder's figures with the read-out's. A probability of exactly 0
 * for an action or the end stays 0, since the grammar rules it out. */
void calibrate_when(const calibrator *c, const readout *r, double when[3]);
void calibrate_current(calibrator *c, const readout *r, double *current);
void calibrate_next(calibrator *c, const readout *r, double *next, double *end, double *soon);
void calibrate_future(calibrator *c, const readout *r, const timing *t, forecast_lanes lanes);

#endif
