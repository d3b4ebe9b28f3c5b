/* The baseline for finding a forgotten step: how strongly the classifier ever showed its label. */
#ifndef EVAL_PEAK_H
#define EVAL_PEAK_H

#include "eval/dataset.h"

/* What the training videos say of one label. */
typedef struct {
    size_t window;     /* of the moving mean, in frames */
    double usual_peak; /* the median over the videos that have the label; 1 if that is unknown */
} peak_scale;

/* One for each label. The videos need no probabilities. NULL when memory runs out; free() frees
 * it. */
peak_scale *peak_fit(const dataset *train);
/* The peak of the label's moving mean in a video with `labels` columns, over its usual peak. */
double peak_score(const peak_scale *scales, size_t labels, const example *e, int32_t label);

#endif
