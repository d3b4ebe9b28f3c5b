/* From a frame's probabilities to the weight that each label gets for it. */
#ifndef DECODE_EMISSION_H
#define DECODE_EMISSION_H

#include "decode/decoder.h"

/* What a stream remembers of its classifier, for one label. */
typedef struct {
    float usual;  /* its mean probability over minutes */
    float recent; /* the mean of its logarithm over a moment */
} habit;

/* Fills the decoder's scratch `emission`, whose greatest value is 1, and updates `habits` and
 * `promise`. `fresh` starts both anew, for a stream's first frame. Returns the mean emission. */
float emission_weigh(gep_decoder *d, const timing *t, const double *probs, bool fresh,
                     habit *habits, float *promise);

#endif
