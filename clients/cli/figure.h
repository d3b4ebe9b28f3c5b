/* The SVG of `gep eval`. */
#ifndef CLI_FIGURE_H
#define CLI_FIGURE_H

#include "base/text.h"
#include "eval/foresight.h"

enum { FIGURE_VIDEOS = 12 };

typedef struct {
    const dataset *data;
    text body;
    double y; /* where the next part goes */
} figure;

void figure_begin(figure *f, const dataset *data);
void figure_timelines(figure *f, const example *e, const track *classifier, const track *ours);
void figure_confusions(figure *f, const tally *t);
void figure_horizon(figure *f, const tally *tallies, const char *const *titles, size_t count);
/* Acting once, and how reliable the probabilities are. */
void figure_foresight(figure *f, const tally *t, const foresight *ours);
/* Appends the whole document, and frees the figure. */
void figure_end(figure *f, text *out);

#endif
