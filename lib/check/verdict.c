/* Sums over the beam. The steps are those of the heaviest alignment, and each other alignment adds
 * its share to the steps of the same label and ordinal. */
#include "check/verdict.h"

#include "base/numeric.h"

/* A step's goal is decided when it has this share of the chance that the step was seen. */
static const double decided_share = 0.85;

/* The weight of each action in an episode that ends with no step done. */
static const double action_outside_activity = 0.5;

/* What a node or a step costs to list and sum, in visits of a node. */
enum { LISTING_WORK = 3 };

static bool has_begun(derivation d) {
    for (const node *n = d.at; n < d.at + d.count; n++)
        if (n->kind >= NODE_IN_ORDER)
            return true;
    return false;
}

/* An activity that was never begun leaves nothing undone, but it has to explain every action away.
 * Were that free, a whole performance that is faintly seen and lacks a step would count as none. */
static double unbegun_end_weight(const performance *p) {
    double actions = 0;
    for (const observed *o = p->at; o < array_end(p); o++)
        actions += observed_is_standing_action(o);
    return actions * log(action_outside_activity);
}

/* The logarithms of an alignment's weight if the activity goes on, and if it is over. */
typedef struct {
    double going_on, over;
} split_weight;

static split_weight weigh(const aligner *a, const alignments *f, const aligned *one) {
    if (f->idle == -INFINITY)
        return (split_weight){one->weight, -INFINITY};
    derivation d = beam_derivation(f->beam, one);
    double ending = has_begun(d) ? aligner_end_weight(a, d) : unbegun_end_weight(&f->performance);
    double over = one->weight + ending;
    if (f->idle == INFINITY)
        return (split_weight){-INFINITY, over};
    return (split_weight){one->weight, over + f->idle};
}

/* Returns the logarithm of the sum of all the weights. */
static double find_heaviest(const aligner *a, const alignments *f, const aligned **heaviest) {
    double total = -INFINITY, top = -INFINITY;
    *heaviest = f->beam->all.at;
    for (const aligned *one = f->beam->all.at; one < array_end(&f->beam->all); one++) {
        split_weight w = weigh(a, f, one);
        double both = log_add(w.going_on, w.over);
        total = log_add(total, both);
        if (both > top) {
            top = both;
            *heaviest = one;
        }
    }
    return total;
}

double verdict_weigh(const aligner *a, const alignments *f) {
    const aligned *heaviest;
    return f->beam->scale + find_heaviest(a, f, &heaviest);
}

/* Whether the latest word about a step is that it is not done. */
static bool is_denied(const performance *p, const listed_step *step) {
    for (size_t i = p->count; i-- > 0;)
        if (observed_is_tell(&p->at[i]) && p->at[i].label == step->label &&
            p->at[i].ordinal == step->ordinal)
            return p->at[i].kind == TOLD_NOT_DONE;
    return false;
}

typedef struct {
    double progress; /* the share of the steps that are behind */
    double seen, gaps;
    size_t last_seen; /* an index, or 0 */
} step_counts;

/* A gap is a needed step that was not seen, though one further down the list was. The steps that a
 * person has not got to yet are none. */
static bool is_gap(const step_list *steps, size_t at, size_t last_seen) {
    const listed_step *step = &steps->at[at];
    return at < last_seen && step->needed && !step->wait &&
           (step->status == STEP_PASSED || step->status == STEP_PENDING);
}

static step_counts count_steps(const step_list *steps) {
    step_counts counts = {0};
    double behind = 0;
    for (size_t i = 0; i < steps->count; i++) {
        behind += steps->at[i].status != STEP_PENDING;
        if (steps->at[i].status == STEP_SEEN) {
            counts.seen++;
            counts.last_seen = i;
        }
    }
    for (size_t i = 0; i < counts.last_seen; i++)
        counts.gaps += is_gap(steps, i, counts.last_seen);
    counts.progress = steps->count ? behind / (double)steps->count : 0;
    return counts;
}

/* Chains the steps of each label. */
static void index_steps(verdict *v, aligner *a) {
    for (size_t i = v->steps.count; i-- > 0;) {
        int32_t *first = &a->first_step[v->steps.at[i].listed.label];
        v->steps.at[i].namesake = *first;
        *first = (int32_t)i;
    }
}

static void drop_index(const verdict *v, aligner *a) {
    for (const judged_step *step = v->steps.at; step < array_end(&v->steps); step++)
        a->first_step[step->listed.label] = -1;
}

/* The verdict's step with the same label and ordinal, or NULL. */
static judged_step *counterpart(const verdict *v, const aligner *a, const listed_step *step) {
    int32_t i = a->first_step[step->label];
    while (i >= 0 && v->steps.at[i].listed.ordinal != step->ordinal)
        i = v->steps.at[i].namesake;
    return i < 0 ? NULL : &v->steps.at[i];
}

/* A step that no action took can only lie between the seen steps of its label. */
static unseen_step_facts facts_of(const verdict *v, const aligner *a, size_t at,
                                  const alignments *f, step_counts counts) {
    const performance *p = &f->performance;
    const step_list *steps = &a->steps;
    int32_t label = steps->at[at].label;
    int64_t after = -1, before = f->until;
    for (int32_t i = a->first_step[label]; i >= 0; i = v->steps.at[i].namesake) {
        const listed_step *other = &steps->at[i];
        if (other->status != STEP_SEEN || (size_t)i == at)
            continue;
        if ((size_t)i < at)
            after = MAX(after, p->at[other->last_action].end);
        else
            before = MIN(before, p->at[other->first_action].start);
    }
    unseen_step_facts facts = {.label = label,
                               .ready = steps->at[at].ready,
                               .progress = counts.progress,
                               .others_seen = counts.seen - (steps->at[at].status == STEP_SEEN),
                               .other_gaps = counts.gaps - is_gap(steps, at, counts.last_seen)};
    if (f->filter && steps->at[at].ordinal == 1) {
        facts.filter_passed = plan_filter_passed(f->filter, label, f->idle);
        facts.filter_begun = plan_filter_begun(f->filter, label);
    }
    confidence_find_peaks(f->confidence, f->from, after, before, p->at, p->count, &facts);
    return facts;
}

static double done_if_passed(const judged_step *sum, const aligner *a, const listed_step *step) {
    return logistic(verdict_passed_prior(a, step) + sum->odds_if_passed);
}

static double done_if_pending(const judged_step *sum, const listed_step *step) {
    return logistic(logf(step->chance) + sum->odds_if_pending);
}

static bool begin_steps(verdict *v, aligner *a, const alignments *f) {
    const performance *p = &f->performance;
    step_list *steps = &a->steps;
    bool by_goal = !v->begun && a->plan.facts[a->plan.grammar.start].has_goal;
    if (!(by_goal ? steps_of_goal(&a->lister, f->likeliest_goal, steps)
                  : steps_list(&a->lister, derivation_in(&v->best), p->forgotten, steps)) ||
        !array_reserve(&v->steps, steps->count))
        return false;
    v->steps.count = steps->count;
    for (size_t i = 0; i < steps->count; i++)
        v->steps.at[i] = (judged_step){.listed = steps->at[i],
                                       .first_action = steps->at[i].first_action,
                                       .last_action = steps->at[i].last_action};
    return true;
}

/* What the frames say of each step, in case no action is its own. */
static void hear_frames(verdict *v, const aligner *a, const alignments *f) {
    step_counts counts = count_steps(&a->steps);
    for (size_t i = 0; i < v->steps.count; i++) {
        judged_step *step = &v->steps.at[i];
        step->unseen = facts_of(v, a, i, f, counts);
        bool denied = is_denied(&f->performance, &step->listed);
        step->odds_if_passed = denied ? -INFINITY : confidence_passed(f->confidence, &step->unseen);
        step->odds_if_pending =
            denied ? -INFINITY : confidence_pending(f->confidence, &step->unseen);
        step->done_if_passed = done_if_passed(step, a, &step->listed);
        step->done_if_pending = done_if_pending(step, &step->listed);
    }
}

/* A repeat that takes no step of its own is more of the action before it. */
static void continue_actions(verdict *v, const performance *p) {
    for (size_t i = 0; i < p->count; i++) {
        if (p->at[i].kind != OBSERVED_REPEAT || v->actions.at[i].step >= 0)
            continue;
        size_t earlier = i;
        while (earlier-- > 0 &&
               (p->at[earlier].label != p->at[i].label || observed_is_tell(&p->at[earlier])))
            continue;
        if (earlier > i || v->actions.at[earlier].step < 0)
            continue;
        v->actions.at[i] = v->actions.at[earlier];
        v->actions.at[i].continues = true;
        judged_step *step = &v->steps.at[v->actions.at[i].step];
        step->last_action = MAX(step->last_action, (int32_t)i);
    }
}

static bool begin_actions(verdict *v, size_t count) {
    if (!array_reserve(&v->actions, count))
        return false;
    v->actions.count = count;
    for (size_t i = 0; i < count; i++)
        v->actions.at[i] = (judged_action){.step = -1};
    for (size_t i = 0; i < v->steps.count; i++) {
        const listed_step *step = &v->steps.at[i].listed;
        if (step->status != STEP_SEEN && step->status != STEP_TOLD)
            continue;
        size_t end = derivation_subtree_end(derivation_in(&v->best), (size_t)step->node);
        for (const node *n = v->best.at + step->node + 1; n < v->best.at + end; n++)
            v->actions.at[n->symbol] = (judged_action){.step = (int32_t)i, .kind = n->kind};
    }
    return true;
}

double verdict_passed_prior(const aligner *a, const listed_step *step) {
    double due = (step->needed ? 1 : step->chance) * (1 - a->slip);
    return log(due / (1 - due));
}

/* An alignment's shares of the posterior. */
typedef struct {
    double going_on, over;
    bool begun;
} share;

static void add_seen(judged_step *sum, const listed_step *step, double whole) {
    sum->done += whole;
    sum->same_goal += step->goal == sum->listed.goal ? whole : 0;
    if (step->status != STEP_SEEN)
        return;
    sum->seen += whole;
    sum->late +=
        step->passed_by >= 0 && step->passed_by < step->first_action && !step->told ? whole : 0;
    if (sum->first_action < 0) {
        sum->first_action = step->first_action;
        sum->last_action = step->last_action;
    }
}

static void add_unseen(judged_step *sum, const aligner *a, const listed_step *step, share s) {
    /* An activity that was never begun has no step whose time is past. */
    double past = !s.begun ? 0 : step->status == STEP_PASSED ? s.going_on + s.over : s.over;
    double ahead = s.going_on + s.over - past;
    bool alike = step->chance == sum->listed.chance && step->needed == sum->listed.needed;
    double done = alike || past == 0 ? sum->done_if_passed : done_if_passed(sum, a, step);
    double begun = alike || ahead == 0 ? sum->done_if_pending : done_if_pending(sum, step);
    sum->done += past * done + ahead * begun;
    sum->missing += step->needed ? past * (1 - done) : 0;
    sum->passed += past;
    sum->ahead += ahead;
}

static void add_step(judged_step *sum, const aligner *a, const listed_step *step, share s) {
    double whole = s.going_on + s.over;
    if (step->status == STEP_SEEN || step->status == STEP_TOLD)
        add_seen(sum, step, whole);
    else if (step->status == STEP_BEFORE_STREAM && sum->odds_if_passed > -INFINITY)
        sum->done += whole * logistic(verdict_passed_prior(a, step));
    else if (step->status == STEP_PASSED || step->status == STEP_PENDING)
        add_unseen(sum, a, step, s);
}

static void add_actions(verdict *v, aligner *a, const alignments *f, const aligned *one,
                        double whole) {
    derivation d = beam_derivation(f->beam, one);
    uint64_t placed[MAX_ALIGNED / 64] = {0};
    for (const node *n = d.at; n < d.at + d.count; n++) {
        if (!node_is_action(n))
            continue;
        size_t i = (size_t)n->symbol;
        v->actions.at[i].placed += whole;
        v->actions.at[i].misplaced += n->kind == NODE_MISPLACED ? whole : 0;
        if (i >= f->settled)
            placed[(i - f->settled) / 64] |= (uint64_t)1 << (i - f->settled) % 64;
    }
    for (size_t i = f->settled; i < f->performance.count; i++) {
        const observed *o = &f->performance.at[i];
        if (o->kind != OBSERVED_ACTION ||
            placed[(i - f->settled) / 64] >> (i - f->settled) % 64 & 1)
            continue;
        double odds = aligner_extra_weight(a, o->label, aligned_was_due(one, i)) + o->odds;
        v->actions.at[i].extra += whole * logistic(odds);
    }
}

static bool add_alignment(verdict *v, aligner *a, const alignments *f, const aligned *one) {
    derivation d = beam_derivation(f->beam, one);
    split_weight w = weigh(a, f, one);
    share s = {exp(w.going_on - v->weight), exp(w.over - v->weight), has_begun(d)};
    v->over += s.over;
    a->work += LISTING_WORK * (d.count + v->steps.count);
    add_actions(v, a, f, one, s.going_on + s.over);
    if (!steps_list_unsorted(&a->lister, d, f->performance.forgotten, &a->steps))
        return false;
    for (const listed_step *step = a->steps.at; step < array_end(&a->steps); step++) {
        judged_step *sum = counterpart(v, a, step);
        if (sum)
            add_step(sum, a, step, s);
    }
    return true;
}

static bool add_alignments(verdict *v, aligner *a, const alignments *f) {
    bool ok = true;
    index_steps(v, a);
    hear_frames(v, a, f);
    for (const aligned *one = f->beam->all.at; ok && one < array_end(&f->beam->all); one++)
        ok = add_alignment(v, a, f, one);
    drop_index(v, a);
    return ok;
}

static void decide_state(judged_step *step, const verdict *v, const performance *p) {
    listed_step *listed = &step->listed;
    step->done = fmin(step->done, 1);
    step->missing = fmin(step->missing, 1 - step->done);
    bool past = listed->status == STEP_PASSED || listed->status == STEP_NOT_CHOSEN ||
                listed->status == STEP_BEFORE_STREAM || (v->begun && v->over >= LIKELY);
    if (step->seen < LIKELY * step->done || step->done < LIKELY)
        step->first_action = step->last_action = -1;
    if (step->done >= LIKELY) {
        bool ongoing = step->last_action >= 0 && p->at[step->last_action].ongoing;
        step->state = ongoing ? GEP_STEP_CURRENT : GEP_STEP_DONE;
        return;
    }
    if (step->missing >= LIKELY) {
        listed->optional = false;
        step->state = GEP_STEP_SKIPPED;
    } else if (listed->optional && past) {
        step->state = GEP_STEP_SKIPPED;
    } else {
        step->state = listed->ready ? GEP_STEP_READY : GEP_STEP_WAITING;
    }
}

/* A step may count as done by its frames while the heaviest alignment still waits for it. If that
 * leaves its goal with no required step that is ready, the first that waits is. */
static void find_ready(verdict *v) {
    judged_step *first_waiting = NULL;
    bool overtaken = false;
    for (judged_step *step = v->steps.at; step < array_end(&v->steps); step++) {
        const listed_step *listed = &step->listed;
        if (listed->status != STEP_PENDING || listed->instance != v->instance)
            continue;
        if (step->state == GEP_STEP_READY && listed->needed)
            return;
        overtaken |= !first_waiting && judged_is_begun(step);
        if (!first_waiting && step->state == GEP_STEP_WAITING && (listed->needed || listed->wait))
            first_waiting = step;
    }
    if (overtaken && first_waiting && !first_waiting->listed.wait)
        first_waiting->state = GEP_STEP_READY;
}

const judged_step *verdict_step(const verdict *v, int32_t label, int32_t ordinal) {
    for (const judged_step *step = v->steps.at; step < array_end(&v->steps); step++)
        if (step->listed.label == label && step->listed.ordinal == ordinal)
            return step;
    return NULL;
}

int32_t verdict_goal_of(const verdict *v, int32_t action) {
    if (action < 0 || v->actions.at[action].step < 0)
        return -1;
    const judged_step *step = &v->steps.at[v->actions.at[action].step];
    return step->same_goal >= decided_share * step->done ? step->listed.goal : -1;
}

/* The goal of the step that was seen or told last. */
static void find_goal(verdict *v, int32_t likeliest) {
    v->goal = likeliest;
    v->instance = 0;
    v->goal_decided = false;
    for (const judged_action *one = v->actions.at; one < array_end(&v->actions); one++) {
        const listed_step *step = one->step < 0 ? NULL : &v->steps.at[one->step].listed;
        if (step && step->instance >= 0) {
            v->goal = step->goal;
            v->instance = step->instance;
            v->goal_decided = verdict_goal_of(v, (int32_t)(one - v->actions.at)) >= 0;
        }
    }
}

bool verdict_reach(verdict *v, aligner *a, const alignments *f) {
    const performance *p = &f->performance;
    const aligned *heaviest;
    v->weight = find_heaviest(a, f, &heaviest);
    v->over = 0;
    v->best.count = v->steps.count = v->actions.count = 0;
    derivation best = beam_derivation(f->beam, heaviest);
    v->begun = has_begun(best);
    if (!derivation_copy(best, &v->best) || !begin_steps(v, a, f) || !begin_actions(v, p->count))
        return false;
    continue_actions(v, p);
    if (!add_alignments(v, a, f))
        return false;
    for (judged_step *step = v->steps.at; step < array_end(&v->steps); step++)
        decide_state(step, v, p);
    for (size_t i = f->settled; i < p->count; i++)
        if (v->actions.at[i].extra >= LIKELY && may_have_hidden_step(a, best, p->at[i].label))
            v->actions.at[i] = (judged_action){.placed = verdict_real(v, i), .step = -1};
    /* The heaviest alignment may have no step done, though the frames or the others bear one out.
     */
    for (const judged_step *step = v->steps.at; step < array_end(&v->steps); step++)
        v->begun |= p->count && (judged_is_begun(step) || judged_is_missing(step));
    find_goal(v, f->likeliest_goal);
    find_ready(v);
    return true;
}

bool judged_remains(const judged_step *step) {
    if (step->listed.wait)
        return step->state == GEP_STEP_CURRENT && !step->listed.optional;
    if (judged_is_begun(step) || step->listed.status != STEP_PENDING)
        return false;
    return judged_is_missing(step) || (step->listed.needed && step->state != GEP_STEP_SKIPPED);
}

bool verdict_has_remaining(const verdict *v) {
    for (const judged_step *step = v->steps.at; step < array_end(&v->steps); step++)
        if (judged_remains(step))
            return true;
    return false;
}

void verdict_free(verdict *v) {
    array_free(&v->steps);
    array_free(&v->actions);
    array_free(&v->best);
    *v = (verdict){0};
}
