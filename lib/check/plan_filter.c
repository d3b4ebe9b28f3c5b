#include "check/plan_filter.h"

#include "base/numeric.h"

#include <float.h>

/* This bounds a frame's work, as when an episode's first ticks are taken in again. */
enum { TICKS_IN_FRAME = 4 };
/* The beam may have lost a reading altogether, so each keeps this share of the other's mass. */
static const double least_share = 1e-6;

static size_t longest_plan(const gep_model *model) {
    size_t steps = 0;
    for (const plan *p = model->plans.at; p < array_end(&model->plans); p++)
        steps = MAX(steps, p->too_large ? SIZE_MAX : p->count);
    return steps;
}

bool plan_filter_suits(const gep_model *model) {
    return model_is_loose(model) && model->settings.scale > 0 && !model->plans.several &&
           model->plans.count <= FILTER_BEAM && model->labels.count <= MAX_FILTERED_LABELS &&
           longest_plan(model) <= MAX_FILTERED_STEPS;
}

bool plan_filter_begin(plan_filter *f, const gep_model *model) {
    *f = (plan_filter){0};
    if (!model->evidence.filtered || !plan_filter_suits(model))
        return true;
    f->model = model;
    f->beam = FILTER_BEAM;
    f->labels = NEW(label_standing, model->labels.count);
    return f->labels && ticks_begin(&f->ticks, model->labels.count) && plan_filter_restart(f, 0);
}

void plan_filter_free(plan_filter *f) {
    ticks_free(&f->ticks);
    tokens_free(&f->live);
    free(f->labels);
    *f = (plan_filter){0};
}

/* Ticks discount what lasts, so in a long break the filter would drift through the plan. */
bool plan_filter_observe(plan_filter *f, const gep_prediction *shown, const double *probs,
                         double fps, double longest_pause) {
    if (!f->model)
        return true;
    f->paused = shown->current == f->model->background ? f->paused + 1 : 0;
    return (double)f->paused > longest_pause ||
           ticks_observe(&f->ticks, f->model, fps, shown->frame, probs);
}

static void add_masses(step_masses *sum, double weight, double done, double undone) {
    sum->done += weight * done;
    sum->undone += weight * undone;
}

static void add_token(plan_filter *f, token where, const float *masses) {
    const plan *p = &f->model->plans.at[where.goal];
    double ending = pow(FILTER_SLIP, __builtin_popcountll(p->required.words[0] & ~where.behind));
    for (size_t step = 0; step < p->count; step++) {
        if (p->at[step].nth > 0)
            continue;
        label_standing *label = &f->labels[p->at[step].label];
        double done = masses[1 + step], undone = MAX(masses[0] - done, 0);
        double omission = where.behind >> step & 1 ? 1 : FILTER_SLIP;
        bool required = steps_have(&p->required, (int32_t)step);
        add_masses(&label->so_far, 1, done, undone);
        add_masses(&label->if_passed, omission, done, undone);
        add_masses(&label->if_over, required ? ending : ending * omission, done, undone);
    }
}

static void sum_tokens(plan_filter *f) {
    memset(f->labels, 0, f->model->labels.count * sizeof *f->labels);
    for (size_t i = 0; i < f->live.tokens.count; i++)
        add_token(f, f->live.tokens.at[i], token_masses(&f->live, i));
}

bool plan_filter_lags(const plan_filter *f) {
    return f->ticks.ends.count - f->ticks.taken >= TICKS_IN_FRAME;
}

bool plan_filter_advance(plan_filter *f, filter_room *room, double fps, int64_t until) {
    int before = room->ticks_taken;
    while (room->ticks_taken < TICKS_IN_FRAME) {
        const float *emissions = ticks_next(&f->ticks, until);
        if (!emissions)
            break;
        room->ticks_taken++;
        if (!filter_tick(f->model, f->beam, &f->live, room, tick_seconds(f->model, fps), emissions))
            return false;
    }
    if (room->ticks_taken > before)
        sum_tokens(f);
    return true;
}

bool plan_filter_restart(plan_filter *f, int64_t frame) {
    static const float nothing_done[1 + MAX_FILTERED_STEPS] = {1};
    if (!f->model)
        return true;
    ticks_rewind(&f->ticks, frame);
    tokens_clear(&f->live, 1 + longest_plan(f->model));
    for (size_t goal = 0; goal < f->model->plans.count; goal++) {
        token start = {.last = -1, .goal = (int16_t)goal, .stage = STAGE_PAUSE};
        if (!tokens_append(&f->live, start, nothing_done, (float)f->model->plans.at[goal].prior))
            return false;
    }
    sum_tokens(f);
    return true;
}

static double log_odds(step_masses m) {
    return log((m.done + least_share * m.undone) / (m.undone + least_share * m.done));
}

static bool has_mass(step_masses m) {
    return m.done + m.undone > DBL_MIN / least_share;
}

double plan_filter_passed(const plan_filter *f, int32_t label, double idle) {
    if (!f->model)
        return 0;
    const label_standing *standing = &f->labels[label];
    step_masses both = {0};
    add_masses(&both, logistic(-idle), standing->if_passed.done, standing->if_passed.undone);
    add_masses(&both, logistic(idle), standing->if_over.done, standing->if_over.undone);
    return has_mass(both) ? log_odds(both) - logf((1 - FILTER_SLIP) / FILTER_SLIP) : 0;
}

double plan_filter_begun(const plan_filter *f, int32_t label) {
    return f->model && has_mass(f->labels[label].so_far) ? log_odds(f->labels[label].so_far) : 0;
}

void archive_plan_filter(archive *a, plan_filter *f, int64_t last_frame) {
    if (!f->model)
        return;
    token_list *list = &f->live;
    archive_ticks(a, &f->ticks, last_frame);
    ARCHIVE_COUNT(a, f->paused);
    ARCHIVE_ARRAY(a, &list->tokens, f->beam);
    for (token *p = list->tokens.at; p < array_end(&list->tokens); p++) {
        p->behind = archive_bits(a, p->behind);
        ARCHIVE_INT(a, p->last, -1, f->model->labels.count - 1);
        ARCHIVE_INT(a, p->goal, 0, f->model->plans.count - 1);
        ARCHIVE_INT(a, p->stage, p->last < 0 ? STAGE_PAUSE : 0, STAGE_PAUSE);
    }
    ARCHIVE_ARRAY(a, &list->masses, list->tokens.count * list->width);
    archive_require(a, list->masses.count == list->tokens.count * list->width);
    for (size_t i = 0; !a->failed && i < list->tokens.count; i++) {
        float *masses = token_masses(list, i);
        ARCHIVE_FLOAT(a, masses[0], 0, ARCHIVE_CHANCE_MAX);
        archive_floats(a, masses + 1, list->width - 1, 0, masses[0]);
    }
    if (archive_restores(a) && !a->failed)
        sum_tokens(f);
}
