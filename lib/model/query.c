/* Questions about label sequences, with no frames involved. */
#include "base/fail.h"
#include "base/random.h"
#include "earley/stolcke.h"
#include "earley/tree.h"
#include "model/limits.h"
#include "model/walk.h"

#include <string.h>

/* Where a plain chart could do the job, state sets get only this part of that before it does. */
enum { CHART_SOONER = 25 };

static gep_status check_labels(const gep_model *model, const int32_t *labels, size_t count,
                               gep_error *error) {
    for (size_t i = 0; i < count; i++)
        if (!gep_model_label(model, labels[i]))
            return FAIL(error, GEP_ERROR_VALUE, "label %zu is %d; the model's are 0 to %zu", i,
                        labels[i], model->labels.count - 1);
    return GEP_OK;
}

static gep_status prefix_by_states(const gep_model *model, engine *e, const int32_t *labels,
                                   size_t count, size_t work, prefix_answer *out, int *pruned,
                                   gep_error *error) {
    double log_p = 0;
    grammar_state *at = engine_start(e);
    for (size_t i = 0; at && i < count; i++) {
        log_p += log(state_next_probs(at)[labels[i]]);
        *pruned = state_pruned(at);
        TRY(walk_advance(e, &at, labels[i], work, error));
    }
    out->log_prefix = at ? log_p : -INFINITY;
    if (!at)
        return GEP_OK;
    *pruned = state_pruned(at);
    out->end = state_end(at);
    memcpy(out->next_probs, state_next_probs(at), model->labels.count * sizeof(double));
    size_t goal_count = 0;
    const goal_share *goals = state_goals(at, &goal_count);
    for (size_t i = 0; i < goal_count; i++)
        out->goals[goals[i].goal] = goals[i].pursued;
    return GEP_OK;
}

static gep_status prefix_by_habits(walk *w, const int32_t *labels, size_t count, prefix_answer *out,
                                   int *pruned, gep_error *error) {
    const habits *h = w->habits;
    for (size_t i = 0; i < count; i++) {
        out->log_prefix += log(w->next[labels[i]]);
        if (isinf(out->log_prefix))
            return GEP_OK;
        TRY(walk_take(w, labels[i], error));
    }
    *pruned = state_pruned(w->state);
    out->end = w->next[h->labels];
    memcpy(out->next_probs, w->next, h->labels * sizeof(double));
    size_t goal_count = 0;
    const goal_share *goals = state_goals(w->state, &goal_count);
    for (size_t i = 0; !h->loose && i < goal_count; i++)
        out->goals[goals[i].goal] = goals[i].pursued;
    for (size_t g = 0; g < h->goals; g++)
        out->goals[g] = w->lm_state[lm_state_goals(h) + g];
    return GEP_OK;
}

/* State sets take linear time where they stay small, and the chart cubic time where they do not. */
static gep_status answer_prefix(const gep_model *model, const int32_t *labels, size_t count,
                                prefix_answer *out, int *pruned, gep_error *error) {
    if (model_habits(model) && !model->habits.implied) {
        walk w;
        gep_status status = walk_open(&w, model, error);
        status = status ? status : prefix_by_habits(&w, labels, count, out, pruned, error);
        walk_free(&w);
        return status;
    }
    bool chart_applies = stolcke_applies(&model->bound);
    size_t work = exact_step_work(&model->settings) / (chart_applies ? CHART_SOONER : 1);
    engine *e = NULL;
    TRY(exact_engine_open(model, &e, error));
    gep_status status = prefix_by_states(model, e, labels, count, work, out, pruned, error);
    bool too_ambiguous = status == GEP_ERROR_LIMIT && engine_over_budget(e);
    engine_free(e);
    if (!too_ambiguous || !chart_applies)
        return status;
    *pruned = false;
    status = stolcke_prefix(&model->bound, model->labels.count, labels, count, model->settings.work,
                            out);
    if (status == GEP_ERROR_MEMORY)
        return FAIL_MEMORY(error);
    return status ? fail_too_ambiguous(error) : GEP_OK;
}

gep_status gep_model_prefix(const gep_model *model, const int32_t *labels, size_t count,
                            gep_prefix **out, gep_error *error) {
    *out = NULL;
    TRY(check_labels(model, labels, count, error));
    size_t numbers = model->labels.count + model->bound.goals.count;
    gep_prefix *prefix = calloc(1, sizeof *prefix + numbers * sizeof(double));
    if (!prefix)
        return FAIL_MEMORY(error);
    prefix_answer found = {.next_probs = (double *)(prefix + 1)};
    found.goals = found.next_probs + model->labels.count;
    int pruned = false;
    gep_status status = answer_prefix(model, labels, count, &found, &pruned, error);
    if (status) {
        free(prefix);
        return status;
    }
    *prefix = (gep_prefix){.prefix = exp(found.log_prefix),
                           .sentence = exp(found.log_prefix) * found.end,
                           .log_prefix = found.log_prefix,
                           .log_sentence = found.log_prefix + log(found.end),
                           .end = found.end,
                           .next = found.next_probs,
                           .goals = found.goals,
                           .pruned = pruned};
    *out = prefix;
    return GEP_OK;
}

void gep_prefix_free(gep_prefix *prefix) {
    free(prefix);
}

gep_status gep_model_parse(const gep_model *model, const int32_t *labels, size_t count,
                           gep_tree **out, gep_error *error) {
    *out = NULL;
    TRY(check_labels(model, labels, count, error));
    tree_step *steps = NEW(tree_step, count);
    for (size_t i = 0; steps && i < count; i++)
        steps[i] = (tree_step){.start = (int64_t)i, .end = (int64_t)i + 1, .label = labels[i]};
    if (steps)
        *out = tree_build(&model->written, &model->labels, steps, count,
                          exact_step_work(&model->settings));
    free(steps);
    if (*out && (*out)->unparsed) {
        gep_tree_free(*out);
        *out = NULL;
        return fail_too_ambiguous(error);
    }
    return *out ? GEP_OK : FAIL_MEMORY(error);
}

/* The next label, or -1 for the end. */
static int32_t draw(const grammar_state *at, size_t labels, uint64_t *seed) {
    const double *next = state_next_probs(at);
    double left = random_unit(seed) - state_end(at);
    int32_t label = -1;
    for (size_t k = 0; k < labels && left >= 0; k++)
        if (next[k] > 0) {
            label = (int32_t)k;
            left -= next[k];
        }
    return label;
}

gep_status gep_model_sample(const gep_model *model, uint64_t *seed, int32_t *labels,
                            size_t capacity, size_t *count, gep_error *error) {
    *count = 0;
    engine *e = NULL;
    TRY(exact_engine_open(model, &e, error));
    gep_status status = GEP_OK;
    grammar_state *at = engine_start(e);
    for (int32_t label; !status && at && (label = draw(at, model->labels.count, seed)) >= 0;) {
        if (*count == capacity)
            status = FAIL(error, GEP_ERROR_LIMIT,
                          "a sampled sentence outgrew %zu labels; allow more", capacity);
        else
            status = walk_advance(e, &at, labels[(*count)++] = label,
                                  exact_step_work(&model->settings), error);
    }
    engine_free(e);
    return status;
}
