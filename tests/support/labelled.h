/* Playing labelled videos to a model as their true frames, to see whether its plan fits them. */
#ifndef TESTS_LABELLED_H
#define TESTS_LABELLED_H

#include "eval/videos.h"
#include "tests/support/recipes.h"

/* The videos of a list, or with NULL all. They last for the rest of the test. */
const dataset *labelled_load(const gep_model *model, const char *path, const char *list);

/* Counts of videos, but for `episodes`, `cuts` and `found`. */
typedef struct {
    double videos;
    double accused;     /* of a mistake, other than overtime, in a step that they did */
    double episodes;    /* when all are joined, 3 s apart */
    double caught;      /* in some mistake, when they are played backwards */
    double cuts, found; /* required steps that were cut out, and those that were called missing */
} plan_tally;

/* Videos without times get six frames for each action. The model needs a background. */
void labelled_accuse(const gep_model *model, const dataset *d, plan_tally *t);
void labelled_join(const gep_model *model, const dataset *d, plan_tally *t);
/* Backwards, and with each step that the first goal requires cut out in turn. */
void labelled_spoil(const gep_model *model, const dataset *d, plan_tally *t);

#endif
