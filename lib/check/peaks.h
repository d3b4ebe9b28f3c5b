/* The peaks of each label's moving means over an episode. They show what the classifier saw,
 * whatever the parse made of it.
 *
 * A label's frames are cut into stretches wherever it becomes, or stops being, the current label.
 * One peak is kept for each stretch. */
#ifndef CHECK_PEAKS_H
#define CHECK_PEAKS_H

#include "base/array.h"

/* Each lies between 0 and 1. The fast one forgets within seconds, and the others in a share of the
 * label's usual length. */
typedef struct {
    float slow; /* of the probability's root, so that a few confident errors count for less */
    float fast; /* of the probability */
    float odds; /* of its logit, which tells a sure classifier from a very sure one */
} moving_means;

typedef struct {
    int64_t start; /* of the stretch */
    int64_t frame; /* in which the slow mean was highest */
    moving_means top;
    int32_t label;
} peak;

typedef struct {
    moving_means rate, now;
    peak open;  /* of the stretch that goes on */
    peak stock; /* that one, when stock was last taken */
} label_means;

typedef struct {
    label_means *labels;
    size_t label_count;
    ARRAY(peak) closed; /* the oldest first */
    int32_t current;
} peaks;

/* The oldest two peaks of a label become one when it has this many. */
enum { PEAKS_OF_LABEL = 16 };

/* The caller sets each label's `rate`; that of `odds` may be 0, which saves its logarithms. False
 * when memory runs out, here and below. */
bool peaks_begin(peaks *p, size_t labels);
void peaks_free(peaks *p);
bool peaks_observe(peaks *p, int64_t frame, const double *probs, int32_t current);
void peaks_take_stock(peaks *p);
void peaks_forget_before(peaks *p, int64_t frame);

/* Gives a label's peaks in order and then NULL, for a `*cursor` that starts at 0. Stock must have
 * been taken since `current` last changed. */
const peak *peaks_next(const peaks *p, int32_t label, size_t *cursor);

static inline moving_means higher_means(moving_means a, moving_means b) {
    return (moving_means){MAX(a.slow, b.slow), MAX(a.fast, b.fast), MAX(a.odds, b.odds)};
}

#endif
