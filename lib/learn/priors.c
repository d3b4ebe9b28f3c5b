#include "learn/priors.h"

#include "learn/orders.h"

#include <math.h>

/* The share of a plan's steps that are required, before any video is seen. */
static const double required_steps = 0.6;

/* The chance that an order is a rule if two others imply it. */
static const double implied_rules = 0.99;

/* Few videos cannot show that people never slip. So an order is taken to be broken at least this
 * often in as many videos as there are. */
static const double least_slips = 0.05;

/* People misplace a step this much as often as they leave one out. */
static const double misplaced_share = 0.5;

typedef struct {
    plan_priors *out;
    claim_array once, order;
    claim required; /* summed over the steps that are */
} gatherer;

static void claim_add(claim *sum, claim c) {
    sum->kept += c.kept;
    sum->broken += c.broken;
}

static claim claim_without(claim whole, claim part) {
    return (claim){whole.kept - part.kept, whole.broken - part.broken};
}

static bool gather_orders(gatherer *g, const activity *a) {
    order_counts *counts = orders_count(a);
    bool ok = counts;
    FOR_EACH_UNIT (x, ok ? activity_units(a) : 0)
        FOR_EACH_UNIT (y, activity_units(a)) {
            claim c = counts->before[x][y], reverse = counts->before[y][x];
            int32_t from = unit_label(&a->units.at[x]), to = unit_label(&a->units.at[y]);
            if (c.kept + c.broken == 0)
                continue;
            if (x < y && c.kept + c.broken > 1)
                ok = ok && array_push(&g->order, c.kept >= reverse.kept ? c : reverse);
            if (from >= 0 && to >= 0)
                ok = ok && array_push(&g->out->kept, (edge){from, to, c.kept}) &&
                     array_push(&g->out->broken, (edge){from, to, c.broken});
        }
    free(counts);
    return ok;
}

/* That a goal has a step at all says nothing of its being required. */
static claim presence_beyond_first(const activity *a, const unit *u) {
    return claim_without(claim_required(u->whole, (double)a->videos.count), (claim){.kept = 1});
}

static bool gather(gatherer *g, const activity *a) {
    for (const unit *u = a->units.at; u < array_end(&a->units); u++) {
        if (!(u->round ? gather(g, u->round) : array_push(&g->once, claim_once(u->whole))))
            return false;
        claim required = claim_required(u->whole, (double)a->videos.count);
        if (claim_holds(required, g->out->required))
            claim_add(&g->required, required);
        if (unit_label(u) >= 0) {
            claim_add(&g->out->required_of[unit_label(u)], presence_beyond_first(a, u));
            claim_add(&g->out->once_of[unit_label(u)], claim_once(u->whole));
        }
    }
    return gather_orders(g, a);
}

bool priors_fit(const activity *goals, size_t count, double slip, plan_priors *out) {
    size_t labels = goals->labels->count;
    *out = (plan_priors){.required = {required_steps, slip},
                         .required_of = NEW(claim, labels),
                         .once_of = NEW(claim, labels)};
    gatherer g = {.out = out};
    bool ok = out->required_of && out->once_of;
    double videos = 0;
    for (size_t i = 0; ok && i < count; i++) {
        videos += (double)goals[i].videos.count;
        ok = gather(&g, &goals[i]);
    }
    /* The orders of n steps follow from about n choices, though they make many more pairs. */
    double steps = (double)g.once.count;
    double most = misplaced_share * slip, least = fmin(least_slips / fmax(videos, 1), most);
    /* People who never leave a step out seldom misplace one either. */
    double omitted = g.required.broken / fmax(g.required.kept + g.required.broken, 1);
    out->order = claims_fit(&g.order, fmin(steps, (double)g.order.count),
                            (slip_range){least, fmax(least, omitted), most});
    double found = out->order.slip;
    out->once = claims_fit(&g.once, steps, (slip_range){found, found, found});
    array_free(&g.once);
    array_free(&g.order);
    return ok && graph_index(&out->kept, labels) && graph_index(&out->broken, labels);
}

void priors_free(plan_priors *p) {
    free(p->required_of);
    free(p->once_of);
    graph_free(&p->kept);
    graph_free(&p->broken);
}

bool priors_require(const plan_priors *p, const activity *a, const unit *u, double videos) {
    claim elsewhere = {0};
    if (unit_label(u) >= 0)
        elsewhere = claim_without(p->required_of[unit_label(u)], presence_beyond_first(a, u));
    return claim_holds_among(claim_required(u->whole, videos), elsewhere, p->required);
}

/* Nothing is allowed again that no video has done again. */
bool priors_allow_once(const plan_priors *p, int32_t label, claim once) {
    claim all_goals = label < 0 ? once : p->once_of[label];
    return all_goals.broken == 0 ||
           claim_holds_among(once, claim_without(all_goals, once), p->once);
}

bool priors_order(const plan_priors *p, int32_t earlier, int32_t later, claim before) {
    claim all_goals = before;
    if (earlier >= 0 && later >= 0)
        all_goals = (claim){graph_weight(&p->kept, earlier, later),
                            graph_weight(&p->broken, earlier, later)};
    return claim_holds_among(before, claim_without(all_goals, before), p->order);
}

bool priors_admit_order(const plan_priors *p, claim before) {
    return before.broken == 0 || claim_holds(before, (claim_prior){implied_rules, p->order.slip});
}

bool priors_accuse(const plan_priors *p, claim c) {
    return claim_holds(c, claim_prior_usual(p->order.slip));
}
