/* What all the goals' videos together say: how many claims of each kind are rules, how careful the
 * people were, and what holds of each action wherever it comes. */
#ifndef LEARN_PRIORS_H
#define LEARN_PRIORS_H

#include "learn/units.h"

typedef struct {
    claim_prior required, once, order;
    claim *required_of, *once_of; /* by label */
    graph kept, broken;           /* the claims that one label comes before another */
} plan_priors;

/* `slip` is the chance that a person leaves a step out. The result needs priors_free() even when
 * memory runs out, which returns false. */
bool priors_fit(const activity *goals, size_t count, double slip, plan_priors *out);
void priors_free(plan_priors *p);

/* Whether a unit is required in so many of its activity's videos: all, or those that have its
 * sub-plan. */
bool priors_require(const plan_priors *p, const activity *a, const unit *u, double videos);
/* In these, a label of -1 stands for anything but a lone step. */
bool priors_allow_once(const plan_priors *p, int32_t label, claim once);
bool priors_order(const plan_priors *p, int32_t earlier, int32_t later, claim before);
/* Whether two units may be put in order because other orders imply it. */
bool priors_admit_order(const plan_priors *p, claim before);
/* For any other claim that accuses the videos which break it. */
bool priors_accuse(const plan_priors *p, claim c);

static inline int32_t unit_label(const unit *u) {
    return unit_is_lone_step(u) ? u->labels.at[0] : -1;
}

#endif
