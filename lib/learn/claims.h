/* The one criterion by which a plan is learned.
 *
 * A plan is a set of claims, such as "this step is required" or "this one comes before that". Each
 * video keeps a claim, breaks it, or says nothing of it. Either the claim is a rule, which people
 * break only by a slip, or they are free, and keep it at any rate with equal chance. The plan has
 * the claims that are likely to be rules. docs/learning.md gives the formula. */
#ifndef LEARN_CLAIMS_H
#define LEARN_CLAIMS_H

#include "base/array.h"

/* How many videos, or rounds, kept a claim and how many broke it. */
typedef struct {
    double kept, broken;
} claim;

typedef ARRAY(claim) claim_array;

/* What is expected of the claims of one kind. */
typedef struct {
    double rules; /* the share of them that are rules */
    double slip;  /* the mean rate at which a rule is broken */
} claim_prior;

static inline void claim_note(claim *c, bool kept) {
    c->kept += kept;
    c->broken += !kept;
}

/* Whether the plan should have it. */
bool claim_holds(claim c, claim_prior prior);
/* The same, given the same claim's counts in the other goals. */
bool claim_holds_among(claim own, claim elsewhere, claim_prior prior);

/* The slips that a fit may choose. Those above the usual one need evidence. */
typedef struct {
    double least, usual, most;
} slip_range;

/* The prior that makes these claims likeliest, with a slip in the range. The claims need
 * not be independent: together they count as `worth` independent ones. It sorts them. */
claim_prior claims_fit(claim_array *claims, double worth, slip_range range);

/* A prior for a kind of claim that has too few to fit one to. With it, a claim needs three videos.
 */
static inline claim_prior claim_prior_usual(double slip) {
    static const double usual_rules = 0.4;
    return (claim_prior){.rules = usual_rules, .slip = slip};
}

#endif
