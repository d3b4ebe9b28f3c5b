#include "learn/finish.h"

#include "base/fail.h"
#include "base/parallel.h"
#include "eval/evaluate.h"
#include "eval/time_left.h"
#include "learn/descent.h"

#include <math.h>

enum { SAMPLES_OF_VIDEO = 100, ROUNDS = 600 };
static const double rate = 0.03, quantiles[FINISH_PERCENTILES] = {0.1, 0.5, 0.9};
/* A quantile regression's range holds new data less often than it should, by about its number of
 * weights over its independent samples. A video counts as so many of those. */
static const double samples_in_video = 2, outermost_quantile = 0.02;
/* With few videos, their lengths differ less than later ones will. */
static const double least_relative_deviation = 0.1;

/* In seconds. */
typedef struct {
    double inputs[FINISH_INPUTS], left;
} sample;

typedef struct {
    const learner *s;
    ARRAY(sample) samples[MAX_FOLDS];
} sampler;

static finish_weights lengths_of(const dataset *d) {
    double sum = 0, squares = 0, count = (double)d->count;
    for (const example *e = d->at; e < array_end(d); e++) {
        span whole = acting_frames(d, e);
        double seconds = (double)MAX(whole.end - whole.start, 1) / d->fps;
        sum += seconds;
        squares += seconds * seconds;
    }
    double mean = sum / count, variance = fmax(squares - sum * mean, 0) / fmax(count - 1, 1);
    return (finish_weights){mean, fmax(sqrt(variance), least_relative_deviation * mean)};
}

static gep_status sample_video(sampler *all, size_t i, gep_decoder *decoder, const example *e,
                               gep_error *error) {
    const dataset *train = &all->s->folds[i].train;
    finish_weights clock = lengths_of(train);
    span whole = acting_frames(train, e);
    track said;
    gep_status status = track_init(&said, e->frames, model_horizon(decoder->model))
                            ? track_decode(decoder, e, &said, error)
                            : FAIL_MEMORY(error);
    int64_t stride = 1 + (int64_t)(clock.mean * train->fps) / SAMPLES_OF_VIDEO;
    for (int64_t f = whole.start; !status && f < MIN(whole.end, (int64_t)e->frames); f += stride) {
        const frame_next_distribution *n = &said.next_distributions[f];
        double elapsed = (double)(f + 1 - whole.start) / train->fps;
        sample one = {{1, n->time_left[1], lognormal_rest(clock.mean, clock.deviation, elapsed)},
                      (double)(whole.end - f - 1) / train->fps};
        if (n->under_way && !array_push(&all->samples[i], one))
            status = FAIL_MEMORY(error);
    }
    track_free(&said);
    return status;
}

static gep_status sample_fold(void *context, size_t i, gep_error *error) {
    sampler *all = context;
    const fold *f = &all->s->folds[i];
    gep_model *model = NULL;
    gep_decoder *decoder = NULL;
    TRY(fold_read_model(all->s->l, f, &model, error));
    model->settings.effort = EFFORT_LEAN;
    gep_status status = example_decoder(model, &decoder, error);
    for (size_t v = 0; !status && v < f->held_out.count; v++)
        status = sample_video(all, i, decoder, &f->held_out.at[v], error);
    gep_decoder_free(decoder);
    gep_model_free(model);
    return status;
}

/* Descends the pinball loss. Times are in units of `mean`, so that one rate suits every task. */
static bool fit_quantile(const sampler *all, double quantile, double mean,
                         double out[FINISH_INPUTS]) {
    descent d;
    if (!descent_begin(&d, FINISH_INPUTS, rate, ROUNDS))
        return false;
    d.weights[1] = d.weights[2] = 1.0 / 2;
    do {
        memset(d.gradient, 0, FINISH_INPUTS * sizeof *d.gradient);
        for (size_t i = 0; i < MAX_FOLDS; i++)
            for (const sample *s = all->samples[i].at; s < array_end(&all->samples[i]); s++) {
                double guess =
                    d.weights[0] * mean + d.weights[1] * s->inputs[1] + d.weights[2] * s->inputs[2];
                double slope = (guess > s->left) - quantile;
                for (int k = 0; k < FINISH_INPUTS; k++)
                    d.gradient[k] += slope * (k ? s->inputs[k] / mean : 1);
            }
    } while (descent_step(&d));
    for (int k = 0; k < FINISH_INPUTS; k++)
        out[k] = d.weights[k] * (k ? 1 : mean);
    free(d.weights);
    return true;
}

static double widened(double quantile, size_t videos) {
    double shift = (quantile - 1.0 / 2) * FINISH_INPUTS / (samples_in_video * (double)videos);
    return fmin(fmax(quantile + shift, outermost_quantile), 1 - outermost_quantile);
}

gep_status learn_finish(learner *s) {
    sampler all = {.s = s};
    finish_weights w = lengths_of(s->l->data);
    text *out = &s->whole.evidence;
    gep_status status = parallel_for(s->fold_count, sample_fold, &all, s->error);
    for (int i = 0; !status && i < FINISH_PERCENTILES; i++)
        if (!fit_quantile(&all, widened(quantiles[i], s->l->data->count), w.mean, w.weights[i]))
            status = FAIL_MEMORY(s->error);
    text_format(out,
                "\n# An activity's seconds, and how the plan and the clock give the time "
                "left.\n%%finish %.4g %.4g",
                w.mean, w.deviation);
    for (int i = 0; i < FINISH_PERCENTILES; i++)
        text_format(out, "  %.3g %.3g %.3g", w.weights[i][0], w.weights[i][1], w.weights[i][2]);
    text_put(out, "\n");
    for (size_t i = 0; i < MAX_FOLDS; i++)
        array_free(&all.samples[i]);
    return status;
}
