/* A tell becomes an observation that every alignment must agree with. It also multiplies each of
 * the search's parses by the chance of hearing it, given that parse, and puts right what they
 * believe: their language-model states and their grammar states. No parse is dropped, so the stream
 * can always go on. */
#include "check/corrections.h"

#include "check/follow.h"
#include "search/next_probs.h"

/* The chance that a step which was done is not in a parse, and that one in a parse was not done. */
static const double unseen = 0.05, imagined = 1e-4;
/* What is left of a parse that pursues another goal than the told one. */
static const double overruled = 1e-30;

/* An episode remembers this many tells that are not settled. */
enum { MOST_CORRECTIONS = MAX_ALIGNED / 2 };

/* Call it for each cohort of a hypothesis in turn, after clearing its mass. */
static void reweigh(hypothesis *h, cohort *c, double factor) {
    c->mass *= factor;
    c->best *= factor;
    h->mass += c->mass;
}

static bool condition_on_goal(search *s, int32_t goal) {
    const network *n = s->network;
    size_t rows = 0;
    for (const hypothesis *h = s->hypotheses.at; h < array_end(&s->hypotheses); h++)
        rows = MAX(rows, h->own + (size_t)1);
    if (!array_reserve(&s->rows, rows * n->row_size))
        return false;
    for (hypothesis *h = s->hypotheses.at; h < array_end(&s->hypotheses); h++) {
        double factor = MAX(next_probs_goal_chance(s, h, goal), overruled);
        h->mass = 0;
        for (cohort *c = cohorts_of(s, h), *end = c + h->count; c < end; c++)
            reweigh(h, c, factor);
        for (size_t g = 0; n->loose && g < n->habits->goals; g++)
            lm_state_of(s, h)[lm_state_goals(n->habits) + g] = (int32_t)g == goal ? 1.0F : 0.0F;
        h->drift = 1;
    }
    search_rescale(s);
    s->told_goal = n->loose ? -1 : goal;
    s->told_activity = search_best(s).hypothesis->past.activity;
    return true;
}

/* How many steps of a label the verdict has as begun: in all, and by final segments or tells. */
typedef struct {
    size_t begun, final;
} step_tally;

static step_tally tally(const check *c, int32_t label) {
    const aligned_episode *e = check_shown(c);
    step_tally t = {0};
    for (const judged_step *step = e->verdict.steps.at; step < array_end(&e->verdict.steps);
         step++) {
        if (step->listed.label != label || !judged_is_begun(step))
            continue;
        t.begun++;
        t.final += step->first_action >= 0 &&
                   e->log.observed.at[step->first_action].start < c->last_action;
    }
    return t;
}

/* The verdict has heard the tell already. */
static void condition_on_step(const check *c, search *s, int32_t label, bool done) {
    step_tally steps = tally(c, label);
    for (hypothesis *h = s->hypotheses.at; h < array_end(&s->hypotheses); h++) {
        h->mass = 0;
        for (cohort *one = cohorts_of(s, h), *end = one + h->count; one < end; one++) {
            bool seen = search_parse_has(s, one, label, false);
            double unless_seen = steps.final ? 1 : unseen;
            double if_seen = steps.begun > steps.final ? 1 : imagined;
            reweigh(h, one, done ? (seen ? 1 : unless_seen) : (seen ? if_seen : 1));
        }
        if (!s->network->habits)
            continue;
        float *lm_state = lm_state_of(s, h);
        lm_state[label] = (float)(steps.begun > 0);
        lm_state[s->network->labels + (size_t)label] *= (float)(steps.begun > 0);
        h->drift = 1;
    }
    search_rescale(s);
}

/* The state after the steps that take a place in the plan, or NULL if the grammar cannot follow. */
static grammar_state *replay(engine *e, const step_array *steps) {
    grammar_state *at = engine_start(e);
    for (const tree_step *s = steps->at; at && s < array_end(steps); s++)
        if (!s->unexpected && !s->continues)
            at = state_advance(e, at, s->label);
    return at;
}

/* A hypothesis in an action that the verdict does not have is one step further. If the steps cannot
 * be replayed, all keep their states, and the verdict is right all the same. */
bool correct_states(check *c, search *s) {
    network *n = s->network;
    const aligned_episode *e = check_shown(c);
    step_array steps = {0};
    bool truncated = false;
    c->diverged = true;
    if (n->loose)
        return true;
    engine_allow(n->engine, n->budget);
    bool ok = episode_leaves(e, &c->basis, &steps, &truncated);
    grammar_state *after = ok && !truncated ? replay(n->engine, &steps) : NULL;
    const segment_array *segments = &e->log.segments;
    int32_t shown =
        segments->count && array_last(segments).ongoing ? array_last(segments).label : -1;
    for (hypothesis *h = s->hypotheses.at; after && h < array_end(&s->hypotheses); h++) {
        bool further = h->label >= 0 && h->label != shown && h->label != n->background &&
                       state_next_probs(after)[h->label] > 0;
        grammar_state *state = further ? state_advance(n->engine, after, h->label) : NULL;
        h->state = state ? state : after;
    }
    array_free(&steps);
    next_probs_update(s);
    return ok && !network_failed(n);
}

static bool is_about(const correction *c, named_step step) {
    return c->label == step.label && c->ordinal == step.ordinal;
}

/* Takes back what was told of the step before, so that only the latest word about it counts. A
 * denial that took back an action goes on doing so. */
static void forget_earlier(correction_array *told, named_step step, bool done) {
    size_t kept = 0;
    for (const correction *c = told->at; c < array_end(told); c++)
        if (!is_about(c, step) || (c->action_start >= 0 && !c->done && !done))
            told->at[kept++] = *c;
    told->count = kept;
    if (told->count == MOST_CORRECTIONS)
        array_drop_front(told, (size_t)1);
}

static bool tell_step(check *c, search *s, named_step named, bool done, int64_t frames) {
    if (named.label < 0)
        return true;
    const aligned_episode *e = check_shown(c);
    const judged_step *step = verdict_step(&e->verdict, named.label, named.ordinal);
    if (done && step && step_was_told(c, step))
        return true;
    bool seen = step && step->first_action >= 0 && (!done || named.by_action);
    correction told = {.frame = frames,
                       .action_start = seen ? e->log.observed.at[step->first_action].start : -1,
                       .action_end = seen && !e->log.observed.at[step->last_action].ongoing
                                         ? e->log.observed.at[step->last_action].end
                                         : frames,
                       .label = named.label,
                       .ordinal = named.ordinal,
                       .done = done};
    forget_earlier(&c->open.log.corrections, named, done);
    if (!array_push(&c->open.log.corrections, told) || !follow_judge(c))
        return false;
    condition_on_step(c, s, named.label, done);
    return correct_states(c, s);
}

static bool tell_goal(check *c, search *s, int32_t goal) {
    if (goal < 0)
        return true;
    c->open.told_goal = goal;
    c->diverged |= !c->basis.model->plans.several;
    return condition_on_goal(s, goal) && follow_judge(c);
}

bool corrections_apply(check *c, search *s, statement told, int64_t frames) {
    engine_allow(s->network->engine, s->network->budget);
    c->stale = true;
    if (told.goal >= 0 || told.done.label >= 0 || told.not_done.label >= 0)
        c->last_tell = frames;
    bool ok = tell_goal(c, s, told.goal) && tell_step(c, s, told.done, true, frames) &&
              tell_step(c, s, told.not_done, false, frames);
    next_probs_update(s);
    return ok;
}
