#include "model/walk.h"

#include "base/fail.h"
#include "model/limits.h"

static void look_ahead(walk *w) {
    size_t labels = w->model->labels.count;
    if (w->habits) {
        habits_predict(w->habits, w->lm_state, w->last, state_next_probs(w->state),
                       state_end(w->state), w->next);
        return;
    }
    memcpy(w->next, state_next_probs(w->state), labels * sizeof *w->next);
    w->next[labels] = state_end(w->state);
}

gep_status walk_open(walk *w, const gep_model *model, gep_error *error) {
    const habits *h = model_habits(model);
    *w = (walk){.model = model,
                .habits = h,
                .lm_state = NEW(float, h ? 2 * lm_state_size(h) : 0),
                .next = NEW(double, h ? habits_room(h) : model->labels.count + 1)};
    if (!w->lm_state || !w->next)
        return FAIL_MEMORY(error);
    TRY(engine_open(model_grammar(model), settings_limits(&model->settings, true), &w->engine,
                    error));
    walk_restart(w);
    return GEP_OK;
}

void walk_restart(walk *w) {
    w->state = engine_start(w->engine);
    w->last = -1;
    if (w->habits)
        lm_state_begin(w->habits, w->lm_state);
    look_ahead(w);
}

gep_status walk_take(walk *w, int32_t label, gep_error *error) {
    if (!model_is_loose(w->model) && state_next_probs(w->state)[label] > 0)
        TRY(walk_advance(w->engine, &w->state, label, exact_step_work(&w->model->settings), error));
    if (w->habits) {
        size_t size = lm_state_size(w->habits);
        float *after = memset(w->lm_state + size, 0, size * sizeof *after);
        lm_state_add_after(w->habits, w->lm_state, label, 1, after);
        memcpy(w->lm_state, after, size * sizeof *after);
    }
    w->last = label;
    look_ahead(w);
    return GEP_OK;
}

void walk_free(walk *w) {
    engine_free(w->engine);
    free(w->lm_state);
    free(w->next);
}
