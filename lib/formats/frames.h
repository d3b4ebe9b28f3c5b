/* Frames by labels, as a reader fills them in. */
#ifndef FORMATS_FRAMES_H
#define FORMATS_FRAMES_H

#include "base/names.h"

#include <gep/frames.h>

typedef enum { INPUT_PROBS, INPUT_LOGITS, INPUT_LOGPROBS } input_kind;

struct gep_frames {
    ARRAY(float) values;
    size_t width, count;
    names header;    /* the columns' names, if the file has them and `labels` was NULL */
    int_array lines; /* by frame, if the file is text */
};

void frames_clear(gep_frames *frames);

#endif
