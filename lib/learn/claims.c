#include "learn/claims.h"

#include "base/numeric.h"

#include <assert.h>

/* The logarithm of the odds that a claim needs. It only keeps a tie out of the plan: what makes a
 * plan small is the prior. */
static const double least_odds = 1e-6;

/* The chance that a claim is in one goal as it is in the others. */
static const double shared_by_goals = 0.75;

/* The values that a fit tries: shares in so many equal steps, and slips that grow by this factor.
 */
enum { SHARE_STEPS = 40 };
static const double slip_step = 1.2;

static double log_beta(double a, double b) {
    int sign = 0;
    return lgamma_r(a, &sign) + lgamma_r(b, &sign) - lgamma_r(a + b, &sign);
}

/* The logarithm of how much likelier the counts are under a rule. One video that kept the claim is
 * what suggested it, so it is no evidence. A rule's own rate of slips has the distribution
 * Beta(1, 1 / slip - 1). */
static double log_evidence(claim c, double slip) {
    assert(c.kept >= 1 && slip > 0 && slip < 1);
    double care = 1 / slip - 1;
    double rule = log_beta(c.broken + 1, c.kept - 1 + care) - log_beta(1, care);
    double free_choice = log_beta(c.broken + 1, c.kept + 1) - log_beta(1, 2);
    return rule - free_choice;
}

static double log_odds(claim c, claim_prior prior) {
    return log(prior.rules / (1 - prior.rules)) + log_evidence(c, prior.slip);
}

bool claim_holds(claim c, claim_prior prior) {
    return c.kept > c.broken && log_odds(c, prior) > least_odds;
}

bool claim_holds_among(claim own, claim elsewhere, claim_prior prior) {
    elsewhere.kept++; /* for the goal's own video that suggested it */
    prior.rules += shared_by_goals * (logistic(log_odds(elsewhere, prior)) - prior.rules);
    return claim_holds(own, prior);
}

static int by_counts(const void *left, const void *right) {
    const claim *a = left, *b = right;
    return a->kept != b->kept ? ORDER(a->kept, b->kept) : ORDER(a->broken, b->broken);
}

/* The mean over sorted claims of the logarithm of their likelihood, against that if all were free.
 */
static double mean_gain(const claim_array *claims, claim_prior prior) {
    double sum = 0, gain = 0;
    for (const claim *c = claims->at; c < array_end(claims); c++) {
        if (c == claims->at || by_counts(c, c - 1) != 0)
            gain = c->kept < 1 ? log(1 - prior.rules)
                               : log_add(log(prior.rules) + log_evidence(*c, prior.slip),
                                         log(1 - prior.rules));
        sum += gain;
    }
    return claims->count ? sum / (double)claims->count : 0;
}

claim_prior claims_fit(claim_array *claims, double worth, slip_range range) {
    assert(range.least <= range.most);
    claim_prior best = {0};
    double most = -INFINITY;
    array_sort(claims, by_counts);
    int slips = 1 + (int)(log(range.most / range.least) / log(slip_step));
    for (int i = 0; i < slips; i++)
        for (int step = 1; step < SHARE_STEPS; step++) {
            claim_prior prior = {(double)step / SHARE_STEPS, range.least * pow(slip_step, i)};
            /* It starts as if one claim had been a rule, and one free. */
            double merit = worth * mean_gain(claims, prior) + log(prior.rules * (1 - prior.rules));
            merit -= pow(fmax(log(prior.slip / range.usual), 0), 2);
            if (merit > most) {
                most = merit;
                best = prior;
            }
        }
    return best;
}
