/* How sure a stream was of its current label while the frames that are not yet final came. */
#ifndef HISTORY_BELIEF_H
#define HISTORY_BELIEF_H

#include "base/array.h"

#include <gep/stream.h>

/* Frames in a row with one current label. */
typedef struct {
    int64_t start, end;
    double sum; /* of its posterior */
    int32_t label;
} belief_run;

typedef ARRAY(belief_run) belief;

/* Adds a frame, and forgets the runs that end by `final`. False when memory runs out. */
bool belief_add(belief *b, int64_t frame, int32_t label, double p, int64_t final);
/* The mean posterior of a segment's label over its second half, by when the decoder has had time to
 * see it. While another label was current, this one counts as having half of the rest. */
double belief_in(const belief *b, gep_segment segment);

#endif
