/* Holds an episode's deeds against the plans: which step each one is, and what went wrong. */
#ifndef HISTORY_REVIEW_H
#define HISTORY_REVIEW_H

#include "history/trust.h"

#include <gep/stream.h>

enum { MAX_MISTAKES = 256 };

/* What a review is given. It writes each deed's `found`. */
typedef struct {
    const gep_model *model;
    deed *deeds;
    size_t count;
    const told_array *told;
    const trust *trust;
    int32_t told_goal, likeliest_goal; /* or -1 */
    bool parsed; /* the deeds' moves are those of one parse, so their escapes mean something */
    bool over;   /* nothing more will be done */
} dossier;

/* One attempt at a goal. Where the rules allow a single goal, an episode has exactly one. */
typedef struct {
    const plan *plan;
    int32_t goal;
    step_set done;
    step_set firm;   /* those done by likely deeds */
    step_set owed;   /* those that are required, given the firm ones */
    step_set passed; /* those that were left behind undone, whether or not they were done later */
    int64_t start;
    int32_t last; /* its latest deed, or -1 */
    bool over;
} pursuit;

typedef struct {
    gep_mistake mistake;
    int32_t deed, partner; /* the deeds that it rests on; `partner` may be -1 */
    bool passed;           /* a missing step that a later one left behind */
} fault;

/* A zeroed one is ready, and may be used again. */
typedef struct {
    ARRAY(pursuit) pursuits; /* never empty after a review */
    int32_t latest;          /* the pursuit of the latest deed */
    bool decided;            /* the deeds single out the goal */
    ARRAY(fault) faults;     /* however unlikely; MAX_MISTAKES at most */
    bool failed;
} review;

/* False when memory runs out. */
bool review_run(review *r, const dossier *d);
void review_free(review *r);

/* Whether the deeds are a parse that never left the grammar, and nothing was told against it. */
bool review_is_flawless(const dossier *d);
/* The steps of a pursuit that a step would leave behind undone. */
step_set pursuit_passes(const pursuit *p, int32_t step);
/* The chance that a step which no deed took was really not done. */
float review_undone(const dossier *d, int32_t label);
/* The chance that the steps which a deed passes were left out, and not done before the stream. */
float review_passing(const deed *d);

#endif
