/* A tell multiplies each parse by the chance of hearing it, given that parse, and then puts right
 * what the parses believe: their recalls, and their grammar states. No parse is dropped, so the
 * stream can always go on. */
#include "history/tell.h"

#include "base/fail.h"
#include "base/label.h"
#include "search/outlook.h"

/* The chance that a step which was done is not in a parse, and that one in a parse was not done. */
static const double unseen = 0.05, imagined = 1e-4;
/* What is left of a parse that pursues another goal than the told one. */
static const double overruled = 1e-30;

/* A tell with its names looked up; -1 where it says nothing. */
typedef struct {
    int32_t now, done, not_done, goal;
} statement;

static gep_status look_up(const names *known, const char *key, const char *name, int32_t *out,
                          gep_error *error) {
    *out = name ? label_match(known, name) : -1;
    if (!name || *out >= 0)
        return GEP_OK;
    return FAIL(error, GEP_ERROR_VALUE, "tell %s: the model has no '%.200s' (did you mean '%s'?)",
                key, name, names_nearest(known, name));
}

static gep_status read_tell(const gep_model *model, const gep_tell *tell, statement *out,
                            gep_error *error) {
    if (tell->size < sizeof *tell)
        return FAIL(error, GEP_ERROR_USAGE, "set a gep_tell's size to sizeof(gep_tell)");
    if (!tell->now && !tell->done && !tell->not_done && !tell->goal)
        return FAIL(error, GEP_ERROR_MESSAGE,
                    "tell says nothing; give now, done, not_done or goal");
    TRY(look_up(&model->labels, "now", tell->now, &out->now, error));
    TRY(look_up(&model->labels, "done", tell->done, &out->done, error));
    TRY(look_up(&model->labels, "not_done", tell->not_done, &out->not_done, error));
    TRY(look_up(&model->bound.goals, "goal", tell->goal, &out->goal, error));
    if (model->background >= 0 &&
        (out->done == model->background || out->not_done == model->background))
        return FAIL(error, GEP_ERROR_VALUE,
                    "tell: '%s' is the background, and no step; name an action",
                    model->labels.at[model->background]);
    return GEP_OK;
}

static double chance_of_goal(const search *s, const hypothesis *h, int32_t goal) {
    const habits *loose = s->network->loose ? s->network->habits : NULL;
    return loose ? outlook_recall(s, h)[recall_goals(loose) + (size_t)goal]
                 : state_pursues(h->state, goal);
}

static bool may_be_doing(const search *s, int32_t label) {
    bool possible = s->network->escape > 0 || s->network->loose || label == s->network->background;
    for (const hypothesis *h = s->hypotheses.at; h < array_end(&s->hypotheses); h++)
        possible |= h->label == label || h->outlook.next_probs[label] > 0 ||
                    (h->outlook.end > 0 && s->network->restart > 0 &&
                     state_next_probs(engine_start(s->network->engine))[label] > 0);
    return possible;
}

static gep_status check_goal(const checker *c, const search *s, int32_t goal, gep_error *error) {
    const names *goals = &c->model->bound.goals;
    if (c->told_goal >= 0 && c->told_goal != goal && !c->model->plans.several)
        return FAIL(error, GEP_ERROR_IMPOSSIBLE,
                    "tell goal %s contradicts the goal %s that this episode was told; reset the "
                    "stream to start over",
                    goals->at[goal], goals->at[c->told_goal]);
    for (const hypothesis *h = s->hypotheses.at; h < array_end(&s->hypotheses); h++)
        if (goals->count == 1 || chance_of_goal(s, h, goal) > 0)
            return GEP_OK;
    return FAIL(error, GEP_ERROR_IMPOSSIBLE,
                "tell goal %s contradicts the steps done so far; reset the stream to start over",
                goals->at[goal]);
}

static gep_status check_tell(const history *h, const search *s, statement told, gep_error *error) {
    const checker *c = &h->checker;
    const char **labels = c->model->labels.at;
    const told_step *earlier = told_find(&c->told, told.not_done);
    if (h->settings->plain && (told.done >= 0 || told.not_done >= 0 || told.goal >= 0))
        return FAIL(error, GEP_ERROR_USAGE, "--plain takes only tell now; run without it");
    if (told.now >= 0 && s->methods->after_the_fact)
        return FAIL(error, GEP_ERROR_MESSAGE,
                    "tell now needs frames, and the stream has had detections; send it as one");
    /* In a loop of goals, a step that was done in one round is not done in the next. */
    bool was_done = earlier && earlier->done && !c->model->plans.several;
    if (told.not_done >= 0 && (told.not_done == told.done || told.not_done == told.now || was_done))
        return FAIL(
            error, GEP_ERROR_IMPOSSIBLE,
            "tell not_done '%s' contradicts being told that it was done; reset the stream to "
            "start over",
            labels[told.not_done]);
    if (told.now >= 0 && !may_be_doing(s, told.now))
        return FAIL(error, GEP_ERROR_IMPOSSIBLE,
                    "tell now '%s' contradicts the grammar; raise --escape so that a stream may "
                    "leave it",
                    labels[told.now]);
    return told.goal >= 0 ? check_goal(c, s, told.goal, error) : GEP_OK;
}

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
        double factor = MAX(chance_of_goal(s, h, goal), overruled);
        h->mass = 0;
        for (cohort *c = cohorts_of(s, h), *end = c + h->count; c < end; c++)
            reweigh(h, c, factor);
        for (size_t g = 0; n->loose && g < n->habits->goals; g++)
            outlook_recall(s, h)[recall_goals(n->habits) + g] = (int32_t)g == goal ? 1.0F : 0.0F;
        h->drift = 1;
    }
    search_rescale(s);
    s->told_goal = n->loose ? -1 : goal;
    s->told_activity = search_best(s).hypothesis->past.activity;
    return true;
}

static bool has_final_deed(const checker *c, int32_t label) {
    for (size_t i = 0; i < c->final_count; i++)
        if (c->deeds.at[i].label == label && c->deeds.at[i].move != MOVE_SKIP)
            return true;
    return false;
}

/* Returns whether the likeliest parse still disagrees. */
static bool condition_on_step(const checker *checked, search *s, int32_t label, bool done) {
    bool final = has_final_deed(checked, label);
    for (hypothesis *h = s->hypotheses.at; h < array_end(&s->hypotheses); h++) {
        h->mass = 0;
        for (cohort *c = cohorts_of(s, h), *end = c + h->count; c < end; c++) {
            bool seen = search_parse_has(s, c, label, false);
            reweigh(h, c, done ? (seen || final ? 1 : unseen) : (seen ? imagined : 1));
        }
        if (!s->network->habits)
            continue;
        float *recall = outlook_recall(s, h);
        recall[label] = done;
        recall[s->network->labels + (size_t)label] *= (float)done;
        h->drift = 1;
    }
    search_rescale(s);
    return done != (final || search_parse_has(s, search_best(s).cohort, label, false));
}

/* Takes the steps that were told as done and that the parse lacks, as far as the state allows. */
static grammar_state *take_told(engine *e, grammar_state *at, const told_array *told,
                                int_array *untaken) {
    for (size_t i = 0; at && i < untaken->count;) {
        int32_t label = told->at[untaken->at[i]].label;
        if (state_next_probs(at)[label] == 0) {
            i++;
            continue;
        }
        at = state_advance(e, at, label);
        untaken->at[i] = untaken->at[--untaken->count];
        i = 0;
    }
    return at;
}

/* The state after an activity's steps, without those that were denied and with those that were
 * told. A denied step that later ones need stays, as if skipped. NULL if the grammar cannot follow.
 */
static grammar_state *replay(engine *e, const step_array *steps, const told_array *told,
                             int_array *untaken) {
    for (int32_t t = 0; (size_t)t < told->count; t++) {
        bool lacking = told->at[t].done;
        for (size_t i = 0; i < steps->count; i++)
            lacking &= steps->at[i].label != told->at[t].label;
        if (lacking)
            untaken->at[untaken->count++] = t;
    }
    grammar_state *at = engine_start(e), *with_denied = at;
    for (const tree_step *s = steps->at; with_denied && s < array_end(steps); s++) {
        const told_step *said = told_find(told, s->label);
        if (state_next_probs(with_denied)[s->label] == 0)
            at = with_denied = take_told(e, with_denied, told, untaken);
        grammar_state *next = with_denied ? state_advance(e, with_denied, s->label) : NULL;
        if (!said || said->done || said->frame < s->start) {
            grammar_state *without =
                at && at != with_denied ? state_advance(e, at, s->label) : NULL;
            at = without ? without : next;
        }
        with_denied = next;
    }
    return with_denied ? take_told(e, at, told, untaken) : NULL;
}

/* The steps by which a hypothesis's best parse has followed the grammar in its latest activity. */
static bool list_steps(history *h, const search *s, const hypothesis *one, step_array *steps) {
    parse best = {one, cohorts_of(s, one)};
    for (const cohort *c = best.cohort, *end = c + one->count; c < end; c++)
        best.cohort = c->best > best.cohort->best ? c : best.cohort;
    const ledger *l = &h->ledger;
    if (!traceback_follow(&h->traceback, s, best))
        return false;
    steps->count = 0;
    for (const tree_step *final = l->steps.at; final < array_end(&l->steps); final++)
        if (!final->unexpected && !array_push(steps, *final))
            return false;
    for (const backpointer *b = h->traceback.steps.at; b < array_end(&h->traceback.steps); b++) {
        steps->count = b->restart ? 0 : steps->count;
        tree_step step = {.start = b->start, .label = b->label};
        if ((b->move == MOVE_STEP || b->move == MOVE_SKIP) && !array_push(steps, step))
            return false;
    }
    return true;
}

/* Moves each hypothesis to the state that agrees with what was told. One that cannot be replayed
 * keeps its state, and the checker is right all the same. */
static bool correct_states(history *h, search *s) {
    network *n = s->network;
    step_array steps = {0};
    int_array untaken = {0};
    bool ok = array_reserve(&untaken, h->checker.told.count);
    for (hypothesis *one = s->hypotheses.at; ok && one < array_end(&s->hypotheses); one++) {
        untaken.count = 0;
        ok = list_steps(h, s, one, &steps);
        grammar_state *corrected =
            ok ? replay(n->engine, &steps, &h->checker.told, &untaken) : NULL;
        one->state = corrected ? corrected : one->state;
    }
    array_free(&steps);
    array_free(&untaken);
    return !network_failed(n) && ok;
}

static bool tell_step(history *h, search *s, int32_t label, bool done, int64_t frames) {
    checker *c = &h->checker;
    c->corrected |= condition_on_step(c, s, label, done);
    bool replayable = !s->network->loose && !c->rejoined && !h->ledger.truncated;
    return checker_tell(c, label, done, frames) && (!replayable || correct_states(h, s));
}

gep_status tell_stream(history *h, search *s, const gep_tell *tell, int64_t frames, int32_t *now,
                       gep_error *error) {
    statement told;
    TRY(read_tell(h->checker.model, tell, &told, error));
    TRY(check_tell(h, s, told, error));
    engine_allow(s->network->engine, s->network->budget);
    h->broken = (told.goal >= 0 && !condition_on_goal(s, told.goal)) ||
                (told.done >= 0 && !tell_step(h, s, told.done, true, frames)) ||
                (told.not_done >= 0 && !tell_step(h, s, told.not_done, false, frames));
    if (h->broken)
        return FAIL_MEMORY(error);
    outlooks_update(s);
    h->checker.told_goal = told.goal >= 0 ? told.goal : h->checker.told_goal;
    h->checker.corrected |= told.goal >= 0 && !h->checker.model->plans.several;
    h->checker.stale = true;
    *now = told.now >= 0 ? told.now : *now;
    return GEP_OK;
}

bool tell_again(history *h, search *s) {
    const checker *c = &h->checker;
    if (!c->told.count && c->told_goal < 0)
        return true;
    engine_allow(s->network->engine, s->network->budget);
    for (const told_step *t = c->told.at; t < array_end(&c->told); t++)
        condition_on_step(c, s, t->label, t->done);
    bool ok = (c->told_goal < 0 || condition_on_goal(s, c->told_goal)) &&
              (s->network->loose || correct_states(h, s));
    outlooks_update(s);
    return ok;
}
