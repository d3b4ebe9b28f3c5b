#include "predict/predict.h"

#include "base/numeric.h"
#include "predict/fit.h"
#include "predict/waiting.h"
#include "search/next_probs.h"

#include <string.h>

/* Unless the mode is exact, a prediction counts as pruned once pruned states have this mass. */
static const double noticeable_pruning = 0.01;

/* Added to a hint, so that one which rules out all that the grammar allows leaves its choice. */
static const double hint_floor = 1e-9;

/* Escapes always leave some faint hypothesis that goes on. Once the activity is over with this
 * probability, that is no reason to name a next action. */
static const double likely_over = 0.5;

bool predictor_begin(predictor *p, const gep_model *model, const settings *s,
                     forecast_workspace *w) {
    size_t labels = model->labels.count;
    if ((model_readout(model) || s->effort == EFFORT_DESCRIBE) &&
        !calibrator_begin(&p->calibrator, labels))
        return false;
    if (p->prediction.model != model) {
        double *numbers = NEW(double, 5 * labels + model->bound.goals.count);
        if (!numbers)
            return false;
        if (!p->current_probs)
            p->prediction.current = NO_LABEL;
        free(p->current_probs);
        p->prediction.current_probs = p->current_probs = numbers;
        p->prediction.next_probs = p->next_probs = numbers + labels;
        p->reweighting = numbers + 2 * labels;
        p->prediction.soon = p->soon = numbers + 3 * labels;
        p->waits = numbers + 4 * labels;
        p->prediction.goals = p->goals = numbers + 5 * labels;
        p->prediction.model = model;
    }
    p->settings = s;
    p->workspace = w;
    return true;
}

/* The posteriors of the current label, the next action, the end and the goals. */
static void sum_hypotheses(predictor *p, const search *s) {
    size_t labels = s->network->labels;
    double end = 0, pruned = 0;
    memset(p->current_probs, 0, labels * sizeof(double));
    memset(p->next_probs, 0, labels * sizeof(double));
    memset(p->goals, 0, gep_model_goal_count(p->prediction.model) * sizeof(double));
    for (const hypothesis *h = s->hypotheses.at; h < array_end(&s->hypotheses); h++) {
        const double mass = h->mass;
        if (h->label_now != NO_LABEL)
            p->current_probs[h->label_now] += mass;
        network_add_next(s->network, &h->next_distribution, mass, p->next_probs);
        next_probs_add_goals(s, h, p->goals);
        end += mass * h->next_distribution.end;
        if (state_pruned(h->state))
            pruned += mass;
    }
    p->prediction.end = end;
    p->prediction.pruned = s->pruned || pruned > (p->settings->plain ? 0 : noticeable_pruning);
}

/* Top-down times bottom-up (section 5.5.1 of Qi et al.). The classifier knows nothing of the end.
 */
static void apply_hint(predictor *p, size_t labels, const double *hint) {
    double before = 0, after = 0;
    for (size_t k = 0; k < labels; k++) {
        p->reweighting[k] = pow(hint[k] + hint_floor, p->settings->next_weight);
        before += p->next_probs[k];
        after += p->next_probs[k] * p->reweighting[k];
    }
    for (size_t k = 0; k < labels; k++) {
        p->reweighting[k] = after > 0 ? p->reweighting[k] * before / after : 1;
        p->next_probs[k] *= p->reweighting[k];
    }
}

/* Frames of a model with no background have all been blank, so that no segment has begun. */
static bool awaits_first_segment(const search *s) {
    return !s->methods->after_the_fact && s->hypotheses.at[0].label == NO_LABEL;
}

static void choose_current(predictor *p, const search *s, double steady) {
    gep_prediction *out = &p->prediction;
    size_t labels = s->network->labels;
    if (s->methods->after_the_fact) {
        out->current = search_best(s).hypothesis->label_now;
        return;
    }
    if (awaits_first_segment(s)) {
        memcpy(p->current_probs, p->next_probs, labels * sizeof(double));
        if (!(normalize(p->current_probs, labels) > 0))
            p->current_probs[out->raw] = 1;
    }
    size_t leader = argmax(p->current_probs, labels);
    if (p->settings->plain || out->current == NO_LABEL ||
        p->current_probs[leader] > steady * p->current_probs[out->current])
        out->current = (int32_t)leader;
}

static bool is_steadied(const predictor *p, const search *s) {
    return !p->settings->plain && !s->methods->after_the_fact && !awaits_first_segment(s);
}

bool predictor_can_show(const predictor *p, const search *s) {
    for (const hypothesis *h = s->hypotheses.at; h < array_end(&s->hypotheses); h++)
        if (h->label == p->prediction.current)
            return true;
    return !is_steadied(p, s);
}

parse predictor_shown(const predictor *p, const search *s) {
    return is_steadied(p, s) ? search_best_with(s, p->prediction.current) : search_best(s);
}

/* Fills in `soon` and `waits`, and returns the mean wait for any action. */
static double sum_waits(predictor *p, const search *s) {
    double mean = waiting_sum(s, p->soon, p->waits);
    for (size_t k = 0; p->reweighted && k < s->network->labels; k++) {
        p->soon[k] *= p->reweighting[k];
        p->waits[k] *= p->reweighting[k];
    }
    for (size_t k = 0; k < s->network->labels; k++)
        p->waits[k] = p->next_probs[k] > 0 ? p->waits[k] / p->next_probs[k] / s->timing->fps : 0;
    return mean;
}

/* Names the likeliest next action, if any hypothesis leads to one. */
static void name_next(predictor *p, size_t labels) {
    size_t label = argmax(p->next_probs, labels);
    if (p->next_probs[label] > 0) {
        p->prediction.next = (int32_t)label;
        p->prediction.next_in = p->waits[label];
    }
}

static void choose_next(predictor *p, const search *s, parse shown, double mean_wait) {
    gep_prediction *out = &p->prediction;
    out->next = -1;
    out->next_in = 0;
    memset(out->when, 0, sizeof out->when);
    /* Loose decoding lets anything follow, though the rules that implied it may be at their end. */
    const habits *h = s->network->habits;
    double sure_end = h && h->implied && h->loose ? 1 - p->settings->escape : 1;
    if (p->settings->plain || shown.hypothesis->next_distribution.end < sure_end ||
        out->end <= likely_over)
        name_next(p, s->network->labels);
    if (out->next >= 0 && p->settings->effort != EFFORT_LEAN)
        waiting_percentiles(s, mean_wait, out->when);
}

/* In an exact parse, the likeliest prefix need not end in the likeliest label. */
static int64_t current_since(const predictor *p, const search *s, parse shown) {
    const gep_prediction *out = &p->prediction;
    if (!p->settings->plain || s->methods->after_the_fact ||
        shown.hypothesis->label == out->current)
        return out->segments[out->segment_count - 1].start;
    return s->backpointers.at[search_best_with(s, out->current).cohort->backpointer].start;
}

/* The decoder has chosen `current`, and keeps it. */
static void calibrate(predictor *p, const search *s) {
    gep_prediction *out = &p->prediction;
    const readout *r = model_readout(out->model);
    if (p->described)
        calibrator_describe_wait(&p->calibrator, out);
    if (!p->described || !r)
        return;
    calibrate_current(&p->calibrator, r, p->current_probs);
    calibrate_future(&p->calibrator, r, s->timing, forecast_lanes_of(p->workspace, s->timing));
    if (out->next < 0)
        return;
    calibrate_when(&p->calibrator, r, out->when);
    calibrate_next(&p->calibrator, r, p->next_probs, &out->end, p->soon);
    name_next(p, s->network->labels);
}

void predict_present(predictor *p, const search *s, frame_facts facts) {
    gep_prediction *out = &p->prediction;
    out->frame = facts.frame;
    out->raw = facts.raw;
    sum_hypotheses(p, s);
    choose_current(p, s, facts.steady);
    p->reweighted = facts.next_hint != NULL;
    if (p->reweighted)
        apply_hint(p, s->network->labels, facts.next_hint);
    if (facts.emission)
        p->noise = noise_after(p->noise, s, facts.emission, facts.lasting, facts.scale);
    out->fit = fit_of(s, p->noise);
}

/* A read-out was fitted to a classifier's frames, so it has nothing to say of a told one, of
 * detections, or before anything is seen. */
void predict_remember(predictor *p, const search *s, frame_facts facts, episode_facts episode) {
    gep_prediction *out = &p->prediction;
    out->since = current_since(p, s, predictor_shown(p, s));
    p->described = (model_readout(out->model) || p->settings->effort == EFFORT_DESCRIBE) &&
                   facts.emission && !awaits_first_segment(s);
    if (p->described)
        calibrator_describe(&p->calibrator, out,
                            (calibration_facts){.probs = facts.probs,
                                                .timing = s->timing,
                                                .background = s->network->background,
                                                .episode = episode.number,
                                                .tempo = episode.tempo});
}

bool predict_future(predictor *p, const search *s) {
    gep_prediction *out = &p->prediction;
    double mean_wait = p->settings->effort == EFFORT_LEAN ? 0 : sum_waits(p, s);
    choose_next(p, s, predictor_shown(p, s), mean_wait);
    if (!forecast(p->workspace, s, p->reweighted ? p->reweighting : NULL))
        return false;
    calibrate(p, s);
    if (!runs_encode(forecast_lanes_of(p->workspace, s->timing), s->timing, &p->future,
                     &out->horizon_p))
        return false;
    out->future = p->future.at;
    out->future_count = p->future.count;
    out->pruned |= engine_refused(s->network->engine);
    return true;
}

void predictor_free(predictor *p) {
    free(p->current_probs);
    calibrator_free(&p->calibrator);
    array_free(&p->future);
}
