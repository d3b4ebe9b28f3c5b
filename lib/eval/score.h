/* Scores for any decoder's output; docs/learning.md defines them. All are in points, 0 to 100. */
#ifndef EVAL_SCORE_H
#define EVAL_SCORE_H

#include "eval/dataset.h"

#include <gep/stream.h>

/* What only gep says of a frame. */
typedef struct {
    float when[3], in;
    float soon_p, future_p; /* of the likeliest label, and of the last frame ahead */
    int32_t soon;
    bool under_way;
    float time_left[3];
} frame_next_distribution;

typedef struct {
    gep_segment segment;
    double p;
} scored_segment;

/* What a decoder said of one video, by frame. A label of -1 is no answer. */
typedef struct {
    size_t frames, horizon;
    int32_t *current, *next, *final;
    int32_t *future; /* frames by horizon */
    float *current_p, *next_p;
    bool knows_end; /* `next_p` allows for there being no next action */
    frame_next_distribution *next_distributions;
    ARRAY(scored_segment) segments;
} track;

typedef enum { TASK_CURRENT, TASK_FUTURE, TASK_NEXT, TASKS } task;

enum { OVERLAPS = 3, CALIBRATION_BINS = 10 };

typedef struct {
    double right, frames, edit, videos;
    double matched[OVERLAPS], segments; /* `segments` counts true ones and claimed ones */
} segment_tally;

typedef struct {
    double count[CALIBRATION_BINS], claimed[CALIBRATION_BINS], right[CALIBRATION_BINS];
} calibration;

void calibration_add(calibration *c, double p, bool right);
double calibration_error(const calibration *c);

typedef struct {
    size_t labels, horizon;
    int32_t background;
    segment_tally online, final;
    double *confusion[TASKS];    /* by true label, then by answer; the last column is no answer */
    double *ahead_right, *ahead; /* by step ahead */
    double delay_frames, detected, actions;
    calibration current, next;
} tally;

typedef struct {
    double accuracy, edit, f1[OVERLAPS]; /* at 10, 25 and 50 per cent overlap */
} segment_scores;

typedef struct {
    double precision, recall, f1;
} macro_scores;

typedef struct {
    segment_scores online, final;
    double next, future, mean;
    macro_scores macro[TASKS];
    double delay_frames, detected; /* the mean over the actions detected, and their share */
    double current_calibration, next_calibration;
} scores;

bool track_init(track *t, size_t frames, size_t horizon);
void track_free(track *t);

bool tally_init(tally *t, size_t labels, int32_t background, size_t horizon);
bool tally_add(tally *t, const span_array *known, const track *said);
scores tally_scores(const tally *t);
void tally_free(tally *t);

/* The label of each frame, or -1. NULL when memory runs out; free() frees it. */
int32_t *labels_of_spans(const span_array *spans, size_t frames);
/* Whether most of a segment's frames truly have its label. */
bool segment_is_right(const int32_t *labels, gep_segment segment);

/* The runs of equal labels, leaving out `except` and -1. */
bool spans_of(const int32_t *labels, size_t frames, int32_t except, span_array *out);

#endif
