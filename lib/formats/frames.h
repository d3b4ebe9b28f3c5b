/* Frames by labels, as a reader fills them in. */
#ifndef FORMATS_FRAMES_H
#define FORMATS_FRAMES_H

#include "base/names.h"

#include <gep/frames.h>

#include <math.h>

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

/* The numbers that stand beside a row's scores. Each is NaN if the row has none. */
typedef struct {
    double frame, time;
    double unnamed;    /* before its label, under no heading: either of those, a rank or a score */
    bool has_fraction; /* that one is written with a decimal point or a colon */
} row_stamp;

#define NO_STAMP ((row_stamp){NAN, NAN, NAN, false})

/* A row of a table, beside its values. */
typedef struct {
    size_t line;
    row_stamp stamp;
    bool is_empty; /* nothing was detected */
} table_row;

enum { WARNING_SIZE = 400 };

struct gep_frames {
    ARRAY(float) values;
    size_t width, count;
    names header;          /* the columns' names, if the file has them and `labels` was NULL */
    ARRAY(table_row) rows; /* by frame, if the file is text */

    /* Of a whole file. */
    const char *form; /* such as "a table" */
    bool by_name;     /* it says which value is which label's */
    double fps;       /* by its times, or 0 */
    char warning[WARNING_SIZE];
};

void frames_clear(gep_frames *frames);

#endif
