/* How sure a stream was of its current label while the frames that are not yet final came. */
#ifndef HISTORY_POSTERIORS_H
#define HISTORY_POSTERIORS_H

#include "base/array.h"

#include <gep/stream.h>

/* Frames in a row with one current label. */
typedef struct {
    int64_t start, end;
    double sum; /* of its posterior */
    int32_t label;
} posterior_run;

typedef ARRAY(posterior_run) posteriors;

/* Adds a frame, and forgets the runs that end by `final`. False when memory runs out. */
bool posteriors_add(posteriors *b, int64_t frame, int32_t label, double p, int64_t final);
/* The mean posterior of a segment's label over its second half, by when the decoder has had time to
 * see it. While another label was current, this one counts as having half of the rest. */
double posteriors_mean(const posteriors *b, gep_segment segment);

#endif
