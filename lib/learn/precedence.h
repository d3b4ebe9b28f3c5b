/* Which units of an activity come before which, allowing for the videos in which someone erred. */
#ifndef LEARN_PRECEDENCE_H
#define LEARN_PRECEDENCE_H

#include "learn/orders.h"
#include "learn/priors.h"

typedef struct {
    unit_set before[MAX_PARTS]; /* transitive, and free of cycles */
    order_counts *counts;
} precedence;

/* The caller frees `counts`, even when memory runs out, which returns false. */
bool precedence_find(const activity *a, const plan_priors *priors, precedence *out);
/* At least so many videos have a unit again where the order has no place for it. */
double precedence_strays(const precedence *p, int repeated);

#endif
