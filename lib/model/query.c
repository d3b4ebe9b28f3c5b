/* Questions about label sequences, with no frames involved. */
#include "model/query.h"

#include "base/fail.h"
#include "base/random.h"
#include "earley/tree.h"

#include <string.h>

engine_limits settings_limits(const settings *s, bool exact) {
    return (engine_limits){.width = s->states > 0 ? (size_t)s->states
                                    : exact       ? 8192
                                                  : 256,
                           .nesting = s->nesting > 0 ? (size_t)s->nesting
                                      : exact        ? 2048
                                                     : 64,
                           .cache = (size_t)(s->cache * 1024 * 1024),
                           .exact = exact};
}

engine *model_exact_engine(const gep_model *model) {
    return engine_new(&model->written, settings_limits(&model->settings, true));
}

gep_status walk_advance(engine *e, state **at, int32_t label, gep_error *error) {
    if (engine_full(e)) {
        engine_keep(*at);
        engine_sweep(e);
    }
    bool possible = (*at)->law[label] > 0;
    *at = state_advance(e, *at, label);
    if (engine_failed(e))
        return FAIL_MEMORY(error);
    if (possible && !*at)
        return FAIL(error, GEP_ERROR_LIMIT, "the sequence nests rules too deeply; raise --nesting");
    return GEP_OK;
}

static gep_status check_labels(const gep_model *model, const int32_t *labels, size_t count,
                               gep_error *error) {
    for (size_t i = 0; i < count; i++)
        if (!gep_model_label(model, labels[i]))
            return FAIL(error, GEP_ERROR_VALUE, "label %zu is %d; the model's are 0 to %zu", i,
                        labels[i], model->labels.count - 1);
    return GEP_OK;
}

static gep_status fill_prefix(const gep_model *model, engine *e, const int32_t *labels,
                              size_t count, gep_prefix *out, gep_error *error) {
    double *next = (double *)(out + 1), *goals = next + model->labels.count, log_p = 0;
    *out = (gep_prefix){
        .log_prefix = -INFINITY, .log_sentence = -INFINITY, .next = next, .goals = goals};
    state *at = engine_start(e);
    for (size_t i = 0; at && i < count; i++) {
        log_p += log(at->law[labels[i]]);
        out->pruned = at->pruned;
        TRY(walk_advance(e, &at, labels[i], error));
    }
    if (!at)
        return GEP_OK;
    *out = (gep_prefix){
        exp(log_p), exp(log_p) * at->end, log_p, log_p + log(at->end), at->end, next, goals,
        at->pruned};
    memcpy(next, at->law, model->labels.count * sizeof *next);
    for (size_t i = 0; i < at->goal_count; i++)
        goals[at->goals[i].goal] = at->goals[i].pursued;
    return GEP_OK;
}

gep_status gep_model_prefix(const gep_model *model, const int32_t *labels, size_t count,
                            gep_prefix **out, gep_error *error) {
    *out = NULL;
    TRY(check_labels(model, labels, count, error));
    size_t numbers = model->labels.count + model->bound.goals.count;
    gep_prefix *prefix = calloc(1, sizeof *prefix + numbers * sizeof(double));
    engine *e = model_exact_engine(model);
    gep_status status =
        prefix && e ? fill_prefix(model, e, labels, count, prefix, error) : FAIL_MEMORY(error);
    engine_free(e);
    if (status)
        free(prefix);
    else
        *out = prefix;
    return status;
}

void gep_prefix_free(gep_prefix *prefix) {
    free(prefix);
}

gep_status gep_model_parse(const gep_model *model, const int32_t *labels, size_t count,
                           gep_tree **out, gep_error *error) {
    *out = NULL;
    TRY(check_labels(model, labels, count, error));
    step *steps = NEW(step, count);
    for (size_t i = 0; steps && i < count; i++)
        steps[i] = (step){.start = (int64_t)i, .end = (int64_t)i + 1, .label = labels[i]};
    if (steps)
        *out =
            tree_build(&model->written, &model->labels, steps, count, (size_t)model->settings.work);
    free(steps);
    return *out ? GEP_OK : FAIL_MEMORY(error);
}

/* The next label, or -1 for the end. */
static int32_t draw(const state *at, size_t labels, uint64_t *seed) {
    double left = random_unit(seed) - at->end;
    int32_t label = -1;
    for (size_t k = 0; k < labels && left >= 0; k++)
        if (at->law[k] > 0) {
            label = (int32_t)k;
            left -= at->law[k];
        }
    return label;
}

gep_status gep_model_sample(const gep_model *model, uint64_t *seed, int32_t *labels,
                            size_t capacity, size_t *count, gep_error *error) {
    *count = 0;
    engine *e = model_exact_engine(model);
    if (!e)
        return FAIL_MEMORY(error);
    gep_status status = GEP_OK;
    state *at = engine_start(e);
    for (int32_t label; !status && at && (label = draw(at, model->labels.count, seed)) >= 0;) {
        if (*count == capacity)
            status = FAIL(error, GEP_ERROR_LIMIT,
                          "a sampled sentence outgrew %zu labels; allow more", capacity);
        else
            status = walk_advance(e, &at, labels[(*count)++] = label, error);
    }
    engine_free(e);
    return status;
}
