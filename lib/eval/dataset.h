/* Videos to learn from or to score on: their truth and, if there is any, a classifier's output. */
#ifndef EVAL_DATASET_H
#define EVAL_DATASET_H

#include "formats/frame_files.h"
#include "formats/truth.h"
#include "model/settings.h"

typedef struct {
    const char *name;
    const span_array *spans;
    int_array actions;    /* the transcript, without background */
    size_t frames;        /* that have both truth and probabilities */
    float *probs;         /* frames by labels, each row summing to 1; or NULL */
    uint64_t scores_hash; /* of those */
    size_t original;      /* its own index, or that of an earlier video of the same performance */
    bool repeat;
    bool open_ended; /* the truth stops at the last action, and the video may go on */
} example;

typedef struct {
    const names *labels;
    int32_t background; /* or -1 */
    double fps;
    bool timed;
    example *at;
    size_t count, capacity;
} dataset;

/* Adds a video of the truth, and takes over its `scores`, which may be NULL. Fill in the first
 * three fields beforehand. The truth must outlive the result, which needs dataset_free() even after
 * a failure. */
gep_status dataset_add(dataset *d, const truth *t, int32_t number, gep_frames *scores,
                       const frame_layout *layout, gep_error *error);
void dataset_free(dataset *d);

/* Sets `original` and `repeat` of a video, by those before it. */
void dataset_find_original(dataset *d, size_t index);

/* Whether the label is among the video's actions. */
bool example_has(const example *e, int32_t label);

/* The number of videos that are no repeats. */
size_t dataset_performances(const dataset *d);

/* Views of one fold and of the rest, which need array_free() only. Performances are dealt
 * out in turn, and their repeats go with them. */
bool dataset_split(const dataset *d, size_t fold, size_t folds, dataset *train, dataset *held_out);

#endif
