/* How likely recordings are under a model, given which label each of their columns is. */
#ifndef PRESENT_ORDER_LIKELIHOOD_H
#define PRESENT_ORDER_LIKELIHOOD_H

#include "present/expectation.h"
#include "present/stretches.h"

typedef struct {
    const expectation *expected;
    const stretch *stretches;
    size_t count, recordings, labels;
    double coverage;     /* the sum of the recordings' */
    double work;         /* about so many steps go into one likelihood */
    double *any_action;  /* by label: its chance if the plan is not followed */
    double *any_stretch; /* the same, with the background */
    bool passes_over;    /* the steps whose columns never lead */
    bool *leads;         /* by column: it has some stretch */

    /* Room for one likelihood. */
    double *next;    /* from each label and the start, to each label and the end */
    double *state;   /* by label, and then the start: the chance that it was the latest step */
    double *seen;    /* by column: its stretches so far, in all the recordings */
    double *seconds; /* by column: its time in one recording */
} order_likelihood;

/* The model must have actions. False when memory runs out; it needs freeing even then. */
bool order_likelihood_open(order_likelihood *l, const expectation *expected,
                           const stretch_array *found, double coverage);
/* In nats, up to a constant. `label_of` is by column. */
double order_likelihood_of(const order_likelihood *l, const int32_t *label_of);
void order_likelihood_free(order_likelihood *l);

#endif
