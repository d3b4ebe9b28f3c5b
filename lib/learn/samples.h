/* What a read-out is fitted to: its inputs on held-out videos, each with what was true. */
#ifndef LEARN_SAMPLES_H
#define LEARN_SAMPLES_H

#include "eval/dataset.h"
#include "model/model.h"

/* Rows of inputs of one width, each with a target. */
typedef struct {
    ARRAY(float) inputs;
    ARRAY(float) targets;
} sample_list;

/* The rows of the first three heads are by label_input and outcome: the labels, and for `next` the
 * end. An outcome whose LABEL_ANSWER is negative is ruled out. A row of `future` ends with how far
 * it is to the horizon, and one of HEAD_MEDIAN, which serves all three percentiles, with the
 * posterior. */
typedef struct {
    sample_list of[HEADS];
    double videos;
} samples;

/* Decodes the videos with a model that has no read-out, and samples every `stride`th frame. */
gep_status samples_add(samples *s, const gep_model *model, const dataset *d, size_t stride,
                       gep_error *error);
bool samples_merge(samples *into, const samples *more);
void samples_free(samples *s);

#endif
