/* The steps of one derivation, as a checklist would list them. */
#ifndef CHECK_STEPS_H
#define CHECK_STEPS_H

#include "check/derivation.h"

typedef enum {
    STEP_SEEN,
    STEP_TOLD,
    STEP_BEFORE_STREAM,
    STEP_PASSED,
    STEP_PENDING,
    STEP_NOT_CHOSEN /* another alternative was taken */
} step_status;

/* A step is known by its label and its ordinal. The steps of the plan as written are numbered
 * first, from 1, and then those that further rounds add. So a number does not change. */
typedef struct {
    int32_t label, ordinal;
    int32_t node;                      /* the step's own, or the open one that it is part of */
    int32_t instance;                  /* of a goal, counted from 0; -1 outside all goals */
    int32_t goal;                      /* likewise */
    int32_t first_action, last_action; /* if it was seen */
    int16_t passed_by;
    uint8_t status; /* a step_status */
    float chance;   /* that the plan has it here */
    bool optional;  /* the plan can do without it */
    bool needed;    /* it is missing unless it is done; one alternative of a choice is */
    bool ready;     /* no required step that precedes it is pending */
    bool told;
    bool added;            /* by a further round */
    const wait_step *wait; /* NULL for an action */
} listed_step;

typedef ARRAY(listed_step) step_list;

/* A zeroed one needs the first three fields. */
typedef struct {
    const plan_grammar *plan;
    const outline *outlines;
    int32_t *counts; /* by label; all 0 between calls */
    step_list sorted;
    int_array later, sentence;
} step_lister;

/* Replaces the content of `out`. `forgotten` counts, by label, the steps of rounds that have been
 * dropped. False when memory runs out. */
bool steps_list(step_lister *lister, derivation d, const int32_t *forgotten, step_list *out);
/* The same, but faster: only the steps of each label are in order among themselves. */
bool steps_list_unsorted(step_lister *lister, derivation d, const int32_t *forgotten,
                         step_list *out);
/* The steps of one goal of which nothing has been done. */
bool steps_of_goal(step_lister *lister, int32_t goal, step_list *out);
void step_lister_free(step_lister *lister);

/* The step with this label and ordinal, or NULL. */
const listed_step *steps_find(const step_list *steps, int32_t label, int32_t ordinal);

#endif
