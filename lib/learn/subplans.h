/* Sub-plans: units that keep together, and what to call them. */
#ifndef LEARN_SUBPLANS_H
#define LEARN_SUBPLANS_H

#include "base/text.h"
#include "learn/precedence.h"

/* Divides the units into sub-plans and units that stand alone, and returns how many there are. */
size_t subplans_find(const activity *a, const precedence *p, const plan_priors *priors,
                     unit_set out[MAX_PARTS]);

/* Appends a name for these units, from their labels. */
void subplan_name(const activity *a, const precedence *p, unit_set units, text *out);

/* The number of videos that have any of these units. */
double videos_with(const activity *a, unit_set units);

#endif
