/* Frames by labels, as a reader fills them in. */
#ifndef FORMATS_FRAMES_H
#define FORMATS_FRAMES_H

#include "base/names.h"

#include <gep/frames.h>

typedef enum { INPUT_PROBS, INPUT_LOGITS, INPUT_LOGPROBS, INPUT_SCORES, INPUT_SIGMOIDS } input_kind;

#define SIGMOIDS_ADVICE ", or pass --input sigmoids if there is none for the background"
#define LEAST_TEMPERATURE 1e-4

/* What a frame's values stand for. */
typedef struct {
    const names *labels;
    input_kind kind;
    const char *background; /* or NULL */
    double temperature;     /* 0 stands for 1 */
    const names *aliases;   /* further names of labels, or NULL */
    const int32_t *label_of_alias;
} frame_layout;

/* -1 if there is none. */
static inline int32_t layout_background(const frame_layout *layout) {
    return layout->background ? names_find(layout->labels, layout->background) : -1;
}

struct gep_frames {
    ARRAY(float) values;
    size_t width, count;
    names header;       /* the columns' names, if the file has them and `labels` was NULL */
    int_array lines;    /* by frame, if the file is text */
    double_array times; /* likewise: in seconds, or NaN */

    /* Of a whole file. */
    const char *form; /* such as "a table" */
    bool by_name;     /* it says which value is which label's */
    double fps;       /* by its times, or 0 */
};

void frames_clear(gep_frames *frames);

#endif
