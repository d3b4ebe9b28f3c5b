/* A depth-first walk over the moves. A move brings only its own factor: what the derivation weighs
 * is worked out afresh once all the observations have been explained. */
#include "tests/support/all_alignments.h"

#include "base/array.h"
#include "tests/support/test.h"

static const double misplaced_share = 0.3, extra_share = 0.2, not_as_due = 0.1, shadowed = 0.5;
static const double joined = 0.04, further_goal = 0.7, contradicted = 1e-6, anytime_share = 0.5;
static const double outside_activity = 0.5;

typedef struct {
    plan_state state;
    double factor;                   /* of the moves */
    const part *step[MOST_OBSERVED]; /* that each observation is attached to, or NULL */
    bool misplaced[MOST_OBSERVED];
    bool left_out_though_due[MOST_OBSERVED];
} one_alignment;

typedef struct {
    uint64_t key;
    double weight;
    double fate[MOST_OBSERVED][FATES];
} tally;

typedef struct {
    const alignment_problem *problem;
    weighed_plan plan;
    alignment_sums *sums;
    ARRAY(tally) tallies;
} enumeration;

static bool is_tell(const sighting *o) {
    return o->kind == HEARD_DONE || o->kind == HEARD_NOT_DONE;
}

static double chance_of(double odds) {
    return odds / (1 + odds);
}

static double extra_odds(const enumeration *e, int index, bool due) {
    const alignment_problem *p = e->problem;
    double share = p->at[index].label == ANYTIME_LABEL ? anytime_share : extra_share;
    return share * p->slip * (due ? not_as_due : 1) * p->at[index].odds;
}

/* The verdict. */

static bool is_denied(const alignment_problem *p, int label, int ordinal) {
    bool denied = false;
    for (const sighting *o = p->at; o < p->at + p->count; o++)
        if (is_tell(o) && o->label == label && o->ordinal == ordinal)
            denied = o->kind == HEARD_NOT_DONE;
    return denied;
}

static bool has_begun(const alignment_problem *p, const one_alignment *a) {
    for (int i = 0; i < p->count; i++)
        if (a->step[i])
            return true;
    return false;
}

static int count_actions(const alignment_problem *p) {
    int count = 0;
    for (int i = 0; i < p->count; i++)
        count += p->at[i].kind == SAW_ACTION && p->at[i].odds > 0;
    return count;
}

static void add_steps(enumeration *e, const one_alignment *a, int label, double going_on,
                      double over) {
    const alignment_problem *p = e->problem;
    bool begun = has_begun(p, a);
    label_checklist list;
    state_list(&e->plan, &a->state, label, &list);
    for (int i = 0; i < list.count; i++) {
        const checklist_entry *step = &list.at[i];
        if (!step->at)
            continue;
        double *done = &e->sums->done[label][i], whole = going_on + over;
        double possible = !is_denied(p, label, i + 1);
        double prior = (step->needed ? 1 : step->chance) * (1 - p->slip);
        double unseen = possible * chance_of(prior / (1 - prior) * p->odds_if_passed[label][i]);
        passing passed = state_passing(&a->state, step->at);
        if (a->state.of[step->at->id].entered) {
            *done += whole;
        } else if (passed == IS_BEFORE_STREAM) {
            *done += whole * possible * prior;
        } else {
            double past = !begun ? 0 : passed == IS_PASSED ? whole : over;
            *done += past * unseen;
            *done +=
                (whole - past) * possible * chance_of(step->chance * p->odds_if_pending[label][i]);
            if (step->needed)
                e->sums->missing[label][i] += past * (1 - unseen);
        }
    }
}

static void add_alignment(enumeration *e, const one_alignment *a) {
    const alignment_problem *p = e->problem;
    double going_on = a->factor * state_weight(&e->plan, &a->state, false);
    double over = a->factor * state_weight(&e->plan, &a->state, true);
    if (state_is_unfinished(&e->plan, &a->state, p->plan->root))
        over += going_on * p->slip * p->slip;
    if (!has_begun(p, a))
        over = going_on * pow(outside_activity, count_actions(p));
    if (isinf(p->idle))
        going_on = 0;
    else
        over *= p->idle;
    e->sums->total += going_on + over;
    e->sums->over += over;
    for (int label = 0; label < PLAN_LABELS; label++)
        add_steps(e, a, label, going_on, over);

    tally t = {.key = state_key(&e->plan, &a->state), .weight = going_on + over};
    for (int i = 0; i < p->count; i++) {
        t.fate[i][FATE_PLACED] = a->step[i] && !is_tell(&p->at[i]);
        t.fate[i][FATE_MISPLACED] = a->step[i] && a->misplaced[i];
        if (!a->step[i] && p->at[i].kind == SAW_ACTION)
            t.fate[i][FATE_EXTRA] = chance_of(extra_odds(e, i, a->left_out_though_due[i]));
    }
    ck_assert(array_push(&e->tallies, t));
}

static int by_key_then_falling_weight(const void *left, const void *right) {
    const tally *a = left, *b = right;
    return a->key != b->key ? ORDER(a->key, b->key) : ORDER(b->weight, a->weight);
}

/* The tallies have one key, and the heaviest comes first. */
static void add_fate(alignment_sums *sums, const tally *first, const tally *end, int action,
                     int fate) {
    double share = 0, least = 1, most = 0;
    for (const tally *t = first; t < end; t++) {
        double value = t->fate[action][fate];
        share += t->weight / sums->total;
        sums->fate[action][fate] += t->weight / sums->total * value;
        if (t->weight >= first->weight * (1 - 1e-9)) {
            least = fmin(least, value);
            most = fmax(most, value);
        }
    }
    sums->merged_least[action][fate] += share * least;
    sums->merged_most[action][fate] += share * most;
}

static void add_fates(enumeration *e) {
    array_sort(&e->tallies, by_key_then_falling_weight);
    for (const tally *first = e->tallies.at, *end = first; first < array_end(&e->tallies);
         first = end) {
        while (end < array_end(&e->tallies) && end->key == first->key)
            end++;
        for (int action = 0; action < e->problem->count; action++)
            for (int fate = 0; fate < FATES; fate++)
                add_fate(e->sums, first, end, action, fate);
    }
}

/* The moves. */

enum { MOST_CANDIDATES = 64 };

typedef struct {
    const part *at[MOST_CANDIDATES];
    int count;
} candidates;

/* Lists, as they are written, the steps with a label that the derivation has or can be given. */
static void find_steps(const enumeration *e, const plan_state *s, const part *p, int label,
                       candidates *out) {
    if (p->goal >= 0 && e->problem->goal >= 0 && p->goal != e->problem->goal)
        return;
    if (p->kind == PART_STEP && p->label == label) {
        ck_assert(out->count < MOST_CANDIDATES);
        out->at[out->count++] = p;
    }
    for (int i = 0; i < p->count; i++) {
        const part *child = p->children[i];
        if (p->kind == PART_CHOICE && s->of[p->id].entered && !s->of[child->id].entered)
            continue;
        if ((child->further_round || child->further_goal) && !s->of[p->children[i - 1]->id].entered)
            continue;
        find_steps(e, s, child, label, out);
    }
}

/* The open part that holds a step, or the step itself if it is done. */
static const part *open_part_of(const plan_state *s, const part *step) {
    while (step->parent && !s->of[step->parent->id].entered)
        step = step->parent;
    return step;
}

static one_alignment attached(const one_alignment *a, int index, const part *step, bool seen) {
    one_alignment next = *a;
    next.step[index] = step;
    if (seen)
        next.state.of[step->id].seen = true;
    for (const part *p = step; p; p = p->parent)
        next.state.of[p->id].entered = true;
    return next;
}

static bool is_blocked(const enumeration *e, const plan_state *s, const part *step) {
    for (const part *p = step; p->parent; p = p->parent)
        for (int i = 0; i < p->parent->count; i++)
            if (p->after >> i & 1 && state_is_unfinished(&e->plan, s, p->parent->children[i]))
                return true;
    return false;
}

static void pass(plan_state *s, const part *p, passing how) {
    if (s->of[p->id].passed == IS_AHEAD)
        s->of[p->id].passed = how & 3U;
}

static void pass_before(plan_state *s, const part *step, passing how) {
    for (const part *p = step; p->parent; p = p->parent)
        for (int i = 0; i < p->parent->count; i++)
            if (p->after >> i & 1)
                pass(s, p->parent->children[i], how);
}

static bool can_begin_with(const enumeration *e, const part *p, int label);

/* Whether a child can give its parent's first action, with this label. */
static bool can_lead_with(const enumeration *e, const part *child, int label) {
    for (int i = 0; i < child->parent->count; i++)
        if (child->after >> i & 1 && e->plan.of[child->parent->children[i]->id].steps > 0)
            return false;
    return can_begin_with(e, child, label);
}

static bool can_begin_with(const enumeration *e, const part *p, int label) {
    for (int i = 0; !p->further_round && i < p->count; i++)
        if (can_lead_with(e, p->children[i], label))
            return true;
    return p->kind == PART_STEP && p->label == label;
}

static bool has_rival_within(const enumeration *e, const part *open, const part *step) {
    for (const part *p = step; p != open; p = p->parent)
        for (int i = 0; p->parent->kind == PART_GROUP && p->parent->children[i] != p; i++)
            if (can_lead_with(e, p->parent->children[i], step->label))
                return true;
    return false;
}

/* The concurrent goal that must be given up if one more begins, or NULL. */
static const part *goal_given_up(const enumeration *e, const plan_state *s) {
    const random_plan *plan = e->problem->plan;
    const part *oldest = NULL;
    int unfinished = 0;
    for (int i = plan->root->count; i-- > 0;) {
        const part *goal = plan->root->children[i];
        if (state_has(s, goal) && state_is_unfinished(&e->plan, s, goal)) {
            oldest = goal;
            unfinished++;
        }
    }
    return unfinished >= plan->concurrent ? oldest : NULL;
}

static bool is_due(const enumeration *e, const plan_state *s, const part *step, const sighting *o) {
    if (s->of[step->id].entered && (step->again == 0 || o->kind == SAW_REPEAT))
        return false;
    if (open_part_of(s, step)->further_goal && goal_given_up(e, s))
        return false;
    return state_passing(s, step) == IS_AHEAD && !is_blocked(e, s, step);
}

static void explain(enumeration *e, const one_alignment *a, int index);

static void go_on(enumeration *e, one_alignment a, int index, double factor) {
    a.factor *= factor;
    explain(e, &a, index + 1);
}

static void take_in_order(enumeration *e, one_alignment a, int index, passing how, double factor) {
    pass_before(&a.state, a.step[index], how);
    go_on(e, a, index, factor);
}

static void take_misplaced(enumeration *e, one_alignment a, int index, double factor) {
    a.misplaced[index] = true;
    go_on(e, a, index, factor * misplaced_share * e->problem->slip);
}

/* Every move that gives an action this step. `first_due` is the first step that is due, or NULL. */
static void take_step(enumeration *e, const one_alignment *a, int index, const part *step,
                      const part *first_due, bool rival_before) {
    const alignment_problem *p = e->problem;
    const plan_state *s = &a->state;
    const part *open = open_part_of(s, step);
    bool due = is_due(e, s, step, &p->at[index]), done = s->of[step->id].entered;
    bool ahead = state_passing(s, step) == IS_AHEAD;
    if (p->at[index].kind == SAW_REPEAT && !due)
        return;
    one_alignment next = attached(a, index, step, true);
    double factor = p->at[index].odds * (first_due && !due ? not_as_due : 1);
    if (open->further_goal) {
        const part *old = goal_given_up(e, s);
        if (old)
            pass(&next.state, old, IS_PASSED);
        take_in_order(e, next, index, IS_PASSED, factor * further_goal);
        return;
    }
    if (done && !s->of[step->id].seen && !(ahead && step->again > 0)) {
        go_on(e, next, index, factor * misplaced_share * p->slip);
        return;
    }
    if (done && step->again == 0)
        return;
    if (done)
        factor *= preference_of(step->again, fmax(step->again, 1 - step->again));
    else if (ahead && (rival_before || has_rival_within(e, open, step)))
        factor *= shadowed;
    if (ahead)
        take_in_order(e, next, index, IS_PASSED, factor);
    if (!due)
        take_misplaced(e, next, index, factor);
    if (!due && index == 0 && p->under_way)
        take_in_order(e, next, index, IS_BEFORE_STREAM, factor * joined);
}

static void explain_action(enumeration *e, const one_alignment *a, int index,
                           const candidates *steps) {
    const sighting *o = &e->problem->at[index];
    int first = 0;
    while (first < steps->count && !is_due(e, &a->state, steps->at[first], o))
        first++;
    const part *first_due = first < steps->count ? steps->at[first] : NULL;
    for (int i = 0; i < steps->count; i++) {
        bool rival_before =
            first_due && first < i &&
            open_part_of(&a->state, first_due) != open_part_of(&a->state, steps->at[i]);
        take_step(e, a, index, steps->at[i], first_due, rival_before);
    }
    one_alignment next = *a;
    next.left_out_though_due[index] = first_due != NULL;
    go_on(e, next, index, o->kind == SAW_REPEAT ? 1 : 1 + extra_odds(e, index, first_due != NULL));
}

/* The step that a tell names, if it is done in this derivation; else NULL. */
static const part *done_step(const enumeration *e, const plan_state *s, const sighting *tell) {
    label_checklist list;
    state_list(&e->plan, s, tell->label, &list);
    const part *step = tell->ordinal <= list.count ? list.at[tell->ordinal - 1].at : NULL;
    return step && s->of[step->id].entered ? step : NULL;
}

static void explain_done(enumeration *e, const one_alignment *a, int index,
                         const candidates *steps) {
    const sighting *tell = &e->problem->at[index];
    if (done_step(e, &a->state, tell)) {
        go_on(e, *a, index, 1);
        return;
    }
    bool agreed = false;
    for (int i = 0; i < steps->count; i++) {
        const part *step = steps->at[i];
        one_alignment next = attached(a, index, step, false);
        if (open_part_of(&a->state, step)->further_goal || done_step(e, &next.state, tell) != step)
            continue;
        agreed = true;
        go_on(e, next, index, 1);
    }
    if (!agreed)
        go_on(e, *a, index, contradicted);
}

static void explain_not_done(enumeration *e, const one_alignment *a, int index) {
    const part *step = done_step(e, &a->state, &e->problem->at[index]);
    one_alignment next = *a;
    if (step) {
        next.state.of[step->id].entered = false;
        next.state.of[step->id].seen = false;
        for (int i = 0; i < index; i++)
            if (next.step[i] == step)
                next.step[i] = NULL;
    }
    go_on(e, next, index, step ? contradicted : 1);
}

static void explain(enumeration *e, const one_alignment *a, int index) {
    if (index == e->problem->count) {
        add_alignment(e, a);
        return;
    }
    const sighting *o = &e->problem->at[index];
    candidates steps = {.count = 0};
    find_steps(e, &a->state, e->problem->plan->root, o->label, &steps);
    if (o->kind == HEARD_DONE)
        explain_done(e, a, index, &steps);
    else if (o->kind == HEARD_NOT_DONE)
        explain_not_done(e, a, index);
    else if (o->odds > 0)
        explain_action(e, a, index, &steps);
    else
        explain(e, a, index + 1);
}

void sum_all_alignments(const alignment_problem *problem, alignment_sums *sums) {
    enumeration e = {.problem = problem, .sums = sums};
    *sums = (alignment_sums){0};
    plan_weigh(&e.plan, problem->plan, problem->slip + (1 - problem->slip) * problem->missed);
    explain(&e, &(one_alignment){.factor = 1}, 0);
    sums->alignments = e.tallies.count;
    add_fates(&e);
    array_free(&e.tallies);
    sums->over /= sums->total;
    for (int label = 0; label < PLAN_LABELS; label++)
        for (int i = 0; i < MOST_ORDINALS; i++) {
            sums->done[label][i] /= sums->total;
            sums->missing[label][i] /= sums->total;
        }
}
