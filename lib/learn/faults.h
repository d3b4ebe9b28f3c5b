/* Two faults of a classifier that are mended before anything is learned from it: scores that are
 * all near each other, and scores that come late. */
#ifndef LEARN_FAULTS_H
#define LEARN_FAULTS_H

#include "eval/dataset.h"

/* A copy of the videos without those faults. It shares all else with them. */
typedef struct {
    dataset data;
    double temperature; /* 1 if the scores are as they were */
    size_t delay;       /* in frames */
    span_array *spans;  /* by video, if there is a delay */
} mended;

/* `out` needs mended_free() even when memory runs out, which returns false. */
bool faults_mend(const dataset *d, bool find_temperature, bool find_delay, mended *out);
void mended_free(mended *m);

#endif
