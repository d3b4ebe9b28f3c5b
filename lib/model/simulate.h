/* A simulated person and a simulated classifier, for demonstrations, tests and benchmarks. */
#ifndef MODEL_SIMULATE_H
#define MODEL_SIMULATE_H

#include "model/model.h"

/* Appends a label for each frame of one activity drawn from the model. Durations are log-normal.
 * The label `forgotten`, unless it is -1, is left out. */
gep_status simulate_activity(const gep_model *model, int32_t forgotten, uint64_t *seed,
                             int_array *truth, gep_error *error);

/* Like a real one, it errs in bursts of about half a second, and is confident when it does. */
typedef struct {
    uint64_t seed;
    size_t labels;
    double fps, error_rate; /* the share of frames that are within a burst */
    size_t burst_left, burst_label;
} simulated_classifier;

void simulate_frame(simulated_classifier *c, int32_t truth, float *probs);

#endif
