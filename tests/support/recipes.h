/* CaptainCook4D: the true steps of its recordings, and how well a model finds their marked errors.
 */
#ifndef TESTS_RECIPES_H
#define TESTS_RECIPES_H

#include "tests/support/rig.h"

enum { MAX_COOKING_STEPS = 40 };

typedef struct {
    const char *label;
    double start; /* NaN if it was left out */
    bool misordered, missing;
} cooking_step;

typedef struct {
    const char *name;
    bool flawless;                         /* no step has an error of any kind */
    cooking_step steps[MAX_COOKING_STEPS]; /* those that were done come first */
    size_t count, done;
} cooking;

typedef ARRAY(cooking) cookings;

/* With `by_time` steps are in order of their starts, and else as the file lists them. */
cookings *cookings_load(bool by_time);
/* All 24 task graphs, at 1 fps. */
const gep_model *recipes_imported(void);
/* Learned from the recordings for which `chosen` is true. */
const gep_model *recipes_learned(const cookings *all, const bool *chosen);
/* The goal whose plan has most of the recording's steps. */
int32_t recipe_of(const gep_model *model, const cooking *c);

typedef struct {
    double hits, claims, truths;
} detection_tally;

static inline double f1_of(detection_tally t) {
    return 200 * t.hits / (t.claims + t.truths);
}

typedef struct {
    detection_tally missing, order, timely; /* `timely` is order, as published by the step's end */
    double recordings, split, identified;   /* in several episodes; by the third step */
} cooking_tally;

/* Streams each step as six confident frames. */
void cooking_score(const gep_model *model, gep_decoder *decoder, const cooking *c,
                   cooking_tally *t);

/* The mean over recipes of the F1 of a learned model's edges, after transitive reduction and with
 * those from START and to END. Each recipe is learned by itself. */
double recipes_edge_f1(const cookings *all, bool only_flawless);

#endif
