/* 50 Salads: how often a step that is cut out of a test video is reported as missing. */
#ifndef TESTS_SALADS_H
#define TESTS_SALADS_H

#include "tests/support/rig.h"

typedef struct {
    double videos, cuts, found;
    double mistakes[GEP_MISTAKE_OVERTIME + 1]; /* by kind, in the whole videos */
    double false_missing;                      /* those missing steps that the truth has */
    double split;                              /* videos that became several activities */
} cut_tally;

/* Takes each required step out of each salads-mid test video of a fold in turn, with all its
 * frames. The frames are the classifier's if `real`, and else the truth. */
void salads_cut_steps(const gep_model *model, int fold, bool real, cut_tally *t);

#endif
