/* From a classifier's output to what a search needs to know of the frame. */
#ifndef STREAM_EVIDENCE_H
#define STREAM_EVIDENCE_H

#include "search/search.h"
#include "stream/timescale.h"

#include <gep/stream.h>

/* What a stream remembers of its classifier, and its latest frame. Each array is by label. */
/* Whether a stream's first frames are too flat to decode. A zeroed one has seen none. */
typedef struct {
    int32_t frames, flat;
    bool told;
} flatness;

void flatness_observe(flatness *f, const double *probs, size_t labels);
/* True once, when enough frames have shown it. */
bool flatness_is_news(flatness *f);

typedef struct {
    double *probs, *next_probs; /* as they came, but normalised */
    float *usual;               /* the mean probability over minutes */
    float *recent;              /* the mean of its logarithm over a moment */
    float *emission, *look_ahead;
    float *lasting; /* the emission without its onset term */
    int32_t *supported;
    bool weighed; /* the emissions are the classifier's own */
} evidence;

/* Needs evidence_free() even after a failure. */
bool evidence_init(evidence *e, size_t labels);
void evidence_free(evidence *e);

/* Checks a frame and fills in `probs`, and `next_probs` if it has them. */
gep_status evidence_read(evidence *e, const gep_model *model, const settings *s,
                         const gep_frame *frame, gep_error *error);

/* Weighs `probs` for the default search. `seen` has its `frame`, and gets the rest. */
void evidence_weigh(evidence *e, const gep_model *model, const settings *s, const timing *t,
                    weighting how, observation *seen);
/* Replaces the frame's evidence with the certainty of one label. */
void evidence_impose(evidence *e, size_t labels, int32_t label, observation *seen);

#endif
