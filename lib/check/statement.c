/* Reading a tell: its names, the steps that it is about, and whether it can be true. */
#include "base/fail.h"
#include "base/label.h"
#include "check/corrections.h"
#include "check/step_id.h"
#include "search/next_probs.h"

static gep_status look_up(const names *known, const char *key, const char *name, int32_t *out,
                          gep_error *error) {
    *out = name ? label_match(known, name) : -1;
    if (!name || *out >= 0)
        return GEP_OK;
    return FAIL(error, GEP_ERROR_VALUE, "tell %s: the model has no '%.200s' (did you mean '%s'?)",
                key, name, names_nearest(known, name));
}

static gep_status look_up_step(const check *c, const char *key, const char *name, named_step *out,
                               gep_error *error) {
    const gep_model *model = c->basis.model;
    *out = (named_step){0};
    if (!name || label_match(&model->labels, name) >= 0 ||
        !step_id_read(model, name, &out->label, &out->ordinal))
        return look_up(&model->labels, key, name, &out->label, error);
    if (verdict_step(&check_shown(c)->verdict, out->label, out->ordinal))
        return GEP_OK;
    return FAIL(error, GEP_ERROR_VALUE,
                "tell %s: the checklist has no step '%.200s'; give one of its ids, or a label", key,
                name);
}

static gep_status read_tell(const check *c, const gep_tell *tell, statement *out,
                            gep_error *error) {
    const gep_model *model = c->basis.model;
    if (tell->size < sizeof *tell)
        return FAIL(error, GEP_ERROR_USAGE, "set a gep_tell's size to sizeof(gep_tell)");
    if (!tell->now && !tell->done && !tell->not_done && !tell->goal)
        return FAIL(error, GEP_ERROR_MESSAGE,
                    "tell says nothing; give now, done, not_done or goal");
    TRY(look_up(&model->labels, "now", tell->now, &out->now, error));
    TRY(look_up_step(c, "done", tell->done, &out->done, error));
    TRY(look_up_step(c, "not_done", tell->not_done, &out->not_done, error));
    TRY(look_up(&model->bound.goals, "goal", tell->goal, &out->goal, error));
    if (model->background >= 0 &&
        (out->done.label == model->background || out->not_done.label == model->background))
        return FAIL(error, GEP_ERROR_VALUE,
                    "tell: '%s' is the background, and no step; name an action",
                    model->labels.at[model->background]);
    return GEP_OK;
}

bool step_was_told(const check *c, const judged_step *step) {
    const correction_array *all = &check_shown(c)->log.corrections;
    bool told = step->listed.told;
    for (const correction *one = all->at; one < array_end(all); one++)
        told |=
            one->done && one->label == step->listed.label && one->ordinal == step->listed.ordinal;
    return told;
}

/* How well a step suits being told as done. One that is under way is what a person would mean, and
 * then one that is missing, or due. */
static int suits_done(const check *c, const judged_step *step) {
    enum { TOLD, SEEN, LEFT_OUT, DUE_LATER, MISSING, DUE, UNDER_WAY };
    switch (step->state) {
    case GEP_STEP_CURRENT:
        return step_was_told(c, step) ? TOLD : UNDER_WAY;
    case GEP_STEP_DONE:
        return step_was_told(c, step) ? TOLD : SEEN;
    case GEP_STEP_SKIPPED:
        return step->listed.optional ? LEFT_OUT : MISSING;
    case GEP_STEP_READY:
        return DUE;
    default:
        return DUE_LATER;
    }
}

/* A step that is not due yet is meant only if none of its label has been seen without a tell. */
static named_step step_done(const check *c, int32_t label) {
    const verdict *v = &check_shown(c)->verdict;
    const judged_step *best = NULL, *seen = NULL;
    size_t count = 0;
    for (const judged_step *step = v->steps.at; step < array_end(&v->steps); step++) {
        if (step->listed.label != label)
            continue;
        count++;
        best = !best || suits_done(c, step) > suits_done(c, best) ? step : best;
        seen = judged_is_begun(step) ? step : seen;
    }
    if (!best)
        return (named_step){label, 1};
    if (seen && !step_was_told(c, seen) &&
        (best->state == GEP_STEP_WAITING || best->state == GEP_STEP_DONE))
        best = seen;
    return (named_step){label, best->listed.ordinal, count > 1 && best->first_action >= 0};
}

/* The latest step of the label that has been begun, or else the first. */
static int32_t ordinal_not_done(const verdict *v, int32_t label) {
    const judged_step *latest = NULL;
    for (const judged_step *step = v->steps.at; step < array_end(&v->steps); step++)
        if (step->listed.label == label &&
            (!latest ||
             (judged_is_begun(step) && (!judged_is_begun(latest) || step->last_action < 0 ||
                                        step->last_action > latest->last_action))))
            latest = step;
    return latest ? latest->listed.ordinal : 1;
}

static bool may_be_doing(const search *s, int32_t label) {
    bool possible = s->network->escape > 0 || s->network->loose || label == s->network->background;
    for (const hypothesis *h = s->hypotheses.at; h < array_end(&s->hypotheses); h++)
        possible |= h->label == label || h->next_distribution.next_probs[label] > 0 ||
                    (h->next_distribution.end > 0 && s->network->restart > 0 &&
                     state_next_probs(engine_start(s->network->engine))[label] > 0);
    return possible;
}

static gep_status check_goal(const check *c, const search *s, int32_t goal, gep_error *error) {
    const names *goals = &c->basis.model->bound.goals;
    if (c->open.told_goal >= 0 && c->open.told_goal != goal && !c->basis.model->plans.several)
        return FAIL(error, GEP_ERROR_IMPOSSIBLE,
                    "tell goal %s contradicts the goal %s that this episode was told; reset the "
                    "stream to start over",
                    goals->at[goal], goals->at[c->open.told_goal]);
    for (const hypothesis *h = s->hypotheses.at; h < array_end(&s->hypotheses); h++)
        if (goals->count == 1 || next_probs_goal_chance(s, h, goal) > 0)
            return GEP_OK;
    return FAIL(error, GEP_ERROR_IMPOSSIBLE,
                "tell goal %s contradicts the steps done so far; reset the stream to start over",
                goals->at[goal]);
}

static bool contradicts_itself(const check *c, statement told) {
    const judged_step *step =
        verdict_step(&check_shown(c)->verdict, told.not_done.label, told.not_done.ordinal);
    /* In a loop of goals, a step that was done in one round is not done in the next. */
    bool was_told = step && step_was_told(c, step) && !c->basis.model->plans.several;
    return was_told || told.not_done.label == told.now ||
           (told.not_done.label == told.done.label && told.not_done.ordinal == told.done.ordinal);
}

static gep_status check_tell(const check *c, const search *s, statement told, gep_error *error) {
    const char **labels = c->basis.model->labels.at;
    bool of_steps = told.done.label >= 0 || told.not_done.label >= 0;
    if (c->basis.model->settings.plain && (of_steps || told.goal >= 0))
        return FAIL(error, GEP_ERROR_USAGE, "--plain takes only tell now; run without it");
    if (told.now >= 0 && s->methods->after_the_fact)
        return FAIL(error, GEP_ERROR_MESSAGE,
                    "tell now needs frames, and the stream has had detections; send it as one");
    if (told.not_done.label >= 0 && contradicts_itself(c, told))
        return FAIL(
            error, GEP_ERROR_IMPOSSIBLE,
            "tell not_done '%s' contradicts being told that it was done; reset the stream to "
            "start over",
            labels[told.not_done.label]);
    if (told.now >= 0 && !may_be_doing(s, told.now))
        return FAIL(error, GEP_ERROR_IMPOSSIBLE,
                    "tell now '%s' contradicts the grammar; raise --escape so that a stream may "
                    "leave it",
                    labels[told.now]);
    return told.goal >= 0 ? check_goal(c, s, told.goal, error) : GEP_OK;
}

gep_status statement_read(const check *c, const search *s, const gep_tell *tell, statement *out,
                          gep_error *error) {
    const verdict *v = &check_shown(c)->verdict;
    TRY(read_tell(c, tell, out, error));
    if (out->done.label >= 0 && !out->done.ordinal && out->done.label == out->not_done.label &&
        !out->not_done.ordinal)
        return check_tell(c, s, *out, error);
    if (out->done.label >= 0 && !out->done.ordinal)
        out->done = step_done(c, out->done.label);
    if (out->not_done.label >= 0 && !out->not_done.ordinal)
        out->not_done.ordinal = ordinal_not_done(v, out->not_done.label);
    return check_tell(c, s, *out, error);
}
