/* What a person needs to judge a learned plan: its outline, and the videos that do not follow it.
 */
#ifndef LEARN_REPORT_H
#define LEARN_REPORT_H

#include "eval/dataset.h"
#include "model/model.h"

/* A zeroed one is empty. */
typedef struct {
    size_t judged;
    names departures; /* a line for each video that has a mistake */
} adherence;

/* Checks each video against the model's plan. False when memory runs out. */
bool adherence_add(adherence *a, const gep_model *model, const dataset *d);

/* `held_out` says that each video was checked against a plan that was learned without it. */
void report_write(const gep_model *model, adherence *a, bool held_out, text *out);

#endif
