#include "model/simulate.h"

#include "base/fail.h"
#include "base/random.h"

#include <gep/simulate.h>

enum { MAX_ACTIONS = 10000 };
static const double burst_seconds = 0.5, greatest_noise = 0.95;

static bool add_segment(const gep_model *model, int32_t label, uint64_t *seed, int_array *truth) {
    duration d = model->durations[label].mean > 0 ? model->durations[label] : (duration){5, 2};
    double variance = log1p(d.deviation * d.deviation / (d.mean * d.mean));
    double seconds = d.mean * exp(sqrt(variance) * random_normal(seed) - variance / 2);
    for (long frames = MAX(lround(fmin(seconds, 3600) * gep_model_fps(model)), 1); frames > 0;
         frames--)
        if (!array_push(truth, label))
            return false;
    return true;
}

gep_status simulate_activity(const gep_model *model, int32_t forgotten, uint64_t *seed,
                             int_array *truth, gep_error *error) {
    int32_t *actions = NEW(int32_t, MAX_ACTIONS);
    size_t count = 0, first = truth->count;
    gep_status status = actions ? gep_model_sample(model, seed, actions, MAX_ACTIONS, &count, error)
                                : FAIL_MEMORY(error);
    for (size_t i = 0; !status && i <= count; i++) {
        if (i < count && actions[i] == forgotten)
            continue;
        bool pause = model->background >= 0 &&
                     (truth->count == first || i == count || random_unit(seed) < model->pause);
        if ((pause && !add_segment(model, model->background, seed, truth)) ||
            (i < count && !add_segment(model, actions[i], seed, truth)))
            status = FAIL_MEMORY(error);
    }
    free(actions);
    return status;
}

void simulate_frame(simulated_classifier *c, int32_t truth, float *probs) {
    double burst = fmax(burst_seconds * c->fps, 2);
    if (!c->burst_left &&
        random_unit(&c->seed) < c->error_rate / (burst * (1 - c->error_rate) + c->error_rate)) {
        c->burst_left = 1 + random_below(&c->seed, (size_t)(2 * burst) - 1);
        c->burst_label = random_below(&c->seed, c->labels);
    }
    float sum = 0, lead = logf((float)c->labels) + 2;
    for (size_t k = 0; k < c->labels; k++) {
        float logit = 0.8F * (float)random_normal(&c->seed);
        if (k == (size_t)truth)
            logit += c->burst_left ? lead - 2 : lead;
        else if (c->burst_left && k == c->burst_label)
            logit += lead;
        sum += probs[k] = expf(logit);
    }
    for (size_t k = 0; k < c->labels; k++)
        probs[k] /= sum;
    c->burst_left -= c->burst_left > 0;
}

gep_status gep_simulate(const gep_model *model, size_t activities, double noise, int32_t forgotten,
                        uint64_t seed, gep_simulation **out, gep_error *error) {
    *out = NULL;
    if (!(noise >= 0 && noise <= greatest_noise))
        return FAIL(error, GEP_ERROR_VALUE, "noise is %g; it must be from 0 to %g", noise,
                    greatest_noise);
    simulated_classifier classifier = {.seed = ~seed,
                                       .labels = model->labels.count,
                                       .fps = gep_model_fps(model),
                                       .error_rate = noise};
    int_array labels = {0};
    gep_status status = GEP_OK;
    while (!status && activities--)
        status = simulate_activity(model, forgotten, &seed, &labels, error);
    float *probs = status ? NULL : NEW(float, labels.count *classifier.labels);
    if (!probs || !(*out = NEW(gep_simulation, 1))) {
        free(probs);
        array_free(&labels);
        return status ? status : FAIL_MEMORY(error);
    }
    for (size_t t = 0; t < labels.count; t++)
        simulate_frame(&classifier, labels.at[t], probs + t * classifier.labels);
    **out = (gep_simulation){.frames = labels.count, .truth = labels.at, .probs = probs};
    return GEP_OK;
}

void gep_simulation_free(gep_simulation *simulation) {
    if (!simulation)
        return;
    free((void *)simulation->truth);
    free((void *)simulation->probs);
    free(simulation);
}
