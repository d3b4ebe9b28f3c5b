/* A goal's plan: its steps, and what holds between them in every sentence that the goal derives.
 *
 * A step is a place of an action in the rules; alternatives share the steps that they have in
 * common. A plan may allow more than the rules do, but never less. */
#ifndef GRAMMAR_PLAN_H
#define GRAMMAR_PLAN_H

#include "grammar/grammar.h"
#include "grammar/step_set.h"

typedef struct {
    int32_t label;
    int32_t nth;        /* how many earlier steps have this label */
    int32_t last_twin;  /* the last step with this label */
    int32_t trail;      /* into the plan_set's `trails`, or -1 */
    step_set follow;    /* the steps that can come after it; itself too, if it may repeat */
    step_set needs;     /* those that always come before its first time */
    step_set closes;    /* those that can come before it, and never after */
    step_set closed_by; /* the other way round */
    step_set rivals;    /* those that are never done with it */
} plan_step;

typedef struct {
    plan_step *at;
    size_t count, capacity;
    step_set required;
    double prior;        /* the chance that a sentence pursues it, if none pursues several */
    bool too_large;      /* then it has no steps */
    int16_t *first_step; /* by label, or -1; NULL if it is too large */
} plan;

/* A link in the chain of named rules from a goal down to a step. */
typedef struct {
    int32_t nonterminal, below;
} trail;

typedef struct {
    plan *at; /* by goal */
    size_t count;
    bool several; /* one sentence may pursue more than one goal */
    ARRAY(trail) trails;
} plan_set;

/* `g` must be bound. The label `silent` (or -1) is no step. False when memory runs out. */
bool plans_find(const grammar *g, size_t labels, int32_t silent, plan_set *out);
void plans_free(plan_set *plans);

/* The first step with this label, or -1. */
static inline int32_t plan_step_of(const plan *p, int32_t label) {
    return p->first_step ? p->first_step[label] : -1;
}

/* The next step with the same label, or -1. */
static inline int32_t plan_twin(const plan *p, int32_t step) {
    for (int32_t later = step + 1; later <= p->at[step].last_twin; later++)
        if (p->at[later].label == p->at[step].label)
            return later;
    return -1;
}

static inline bool plan_repeats(const plan *p, int32_t step) {
    return steps_have(&p->at[step].follow, step);
}

#endif
