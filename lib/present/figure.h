/* The SVG of an evaluation or a parse. */
#ifndef PRESENT_FIGURE_H
#define PRESENT_FIGURE_H

#include "base/text.h"
#include "eval/anticipation.h"

enum { FIGURE_VIDEOS = 12 };

typedef struct {
    const dataset *data;
    text body;
    double y; /* where the next part goes */
} figure;

void figure_begin(figure *f, const dataset *data);
/* The truth is left out if the example has no spans. */
void figure_timelines(figure *f, const example *e, const int32_t *raw, const int32_t *current,
                      const int32_t *final);
void figure_confusions(figure *f, const tally *t);
void figure_horizon(figure *f, const tally *tallies, const char *const *titles, size_t count);
/* Acting once, and how reliable the probabilities are. */
void figure_anticipation(figure *f, const tally *t, const anticipation *ours);
/* Appends the whole document, and frees the figure. */
void figure_end(figure *f, text *out);

#endif
