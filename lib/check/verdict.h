/* What the alignments say together: for each step and each action, a probability. Everything that a
 * stream publishes about its plan is read from this. */
#ifndef CHECK_VERDICT_H
#define CHECK_VERDICT_H

#include "check/confidence.h"
#include "check/extend.h"
#include "check/plan_filter.h"

typedef struct {
    listed_step listed; /* as the heaviest alignment has it */
    gep_step_state state;
    double done;                /* it has been begun */
    double missing;             /* it is needed, its time is past, and it was not done */
    double seen, passed, ahead; /* it has an action; or has none, and its time is past or to come */
    double late;                /* it was seen, but after a step that it should precede */
    double same_goal;           /* it has been seen, and serves the goal that `listed` says */
    int32_t first_action, last_action; /* -1 if it was not seen */
    unseen_step_facts unseen;          /* what the frames say if no action is its own */
    double odds_if_passed, odds_if_pending;
    double done_if_passed, done_if_pending; /* for the step as `listed` has it */
    int32_t namesake;                       /* the next step with its label, or -1 */
    int64_t wait_start, wait_end;           /* the frames of a wait, or -1 */
} judged_step;

typedef struct {
    double placed;    /* it did a step of the plan */
    double misplaced; /* it did so too early or too late */
    double extra;     /* it happened, and the plan has no place for it */
    int32_t step;     /* in the heaviest alignment, or -1 */
    bool continues;   /* it is no node there, but more of the action that did `step` */
    uint8_t kind;     /* its node_kind there */
} judged_action;

/* A zeroed one is empty. */
typedef struct {
    ARRAY(judged_step) steps;
    ARRAY(judged_action) actions; /* by observation */
    node_array best;              /* the heaviest alignment */
    double over;                  /* the chance that the activity is over */
    double weight;                /* the logarithm of the sum of the beam's weights */
    bool begun;                   /* some step is done, or is missing */
    bool steps_remain;            /* verdict_has_remaining(), once the waits are judged too */
    int32_t instance;             /* of the goal that the latest step served */
    int32_t goal;
    bool goal_decided;
    int64_t waits_until; /* the frame in which the latest wait that nothing has followed is over */
} verdict;

/* What is weighed. */
typedef struct {
    const beam *beam;
    performance performance;
    size_t settled; /* observations */
    const confidence *confidence;
    const plan_filter *filter; /* NULL while the episode is only tentative */
    int64_t from, until;       /* the frames whose peaks count */
    int64_t now;               /* the number of frames so far */
    /* The logarithm of how much more the person's idleness suits an activity that is over than one
     * that goes on. It is infinite when the episode has ended. */
    double idle;
    int32_t likeliest_goal; /* whose steps are listed until one has been begun */
} alignments;

/* False when memory runs out. */
bool verdict_reach(verdict *v, aligner *a, const alignments *f);
/* The logarithm of the weight of all the alignments, which compares readings of the same actions.
 */
double verdict_weigh(const aligner *a, const alignments *f);
/* The logarithm of the odds that a step whose time is past was done, before the frames are heard.
 * Against that stand a slip, and a plan that does not have the step here at all. */
double verdict_passed_prior(const aligner *a, const listed_step *step);
/* NULL if it has no such step. */
const judged_step *verdict_step(const verdict *v, int32_t label, int32_t ordinal);
/* The goal that an observed action served, or -1 if that is undecided. */
int32_t verdict_goal_of(const verdict *v, int32_t action);
void verdict_free(verdict *v);

/* The chance that the observed action really happened. */
static inline double verdict_real(const verdict *v, size_t action) {
    return fmin(1, v->actions.at[action].placed + v->actions.at[action].extra);
}

static inline bool judged_is_begun(const judged_step *step) {
    return step->state == GEP_STEP_DONE || step->state == GEP_STEP_CURRENT;
}

static inline bool judged_is_missing(const judged_step *step) {
    return step->state == GEP_STEP_SKIPPED && !step->listed.optional;
}

/* Whether a required step has been neither begun nor passed. */
bool verdict_has_remaining(const verdict *v);
bool judged_remains(const judged_step *step);

#endif
