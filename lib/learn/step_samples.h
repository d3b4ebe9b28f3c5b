/* What step evidence is fitted to: the check's questions on held-out videos, whole and with steps
 * cut out, each with its true answer. */
#ifndef LEARN_STEP_SAMPLES_H
#define LEARN_STEP_SAMPLES_H

#include "eval/dataset.h"
#include "model/model.h"

/* One step at one moment. */
typedef struct {
    float inputs[EVIDENCE_HEADS][EVIDENCE_INPUTS];
    /* The logarithm of the odds that the alignment gives each head's question without the frames.
     * It is minus infinity where the question does not arise. */
    float priors[EVIDENCE_HEADS];
    float passed; /* if no action is its own, the chance that its time is past */
    float weight;
    int32_t label;
    bool begun;
    bool shown; /* by an action of the parse */
} step_sample;

typedef ARRAY(step_sample) step_samples;

/* Sets the flicker and the usual peaks of `e`, whose `labels` are zeroed, from the videos and their
 * truth. False when memory runs out. */
bool step_evidence_measure(const gep_model *model, const dataset *d, step_evidence *e);

/* Decodes the videos with a model whose evidence has been measured. */
gep_status step_samples_add(step_samples *s, const gep_model *model, const dataset *d,
                            gep_error *error);

#endif
