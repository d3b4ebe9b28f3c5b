#include "learn/finish.h"

#include "base/fail.h"
#include "base/numeric.h"
#include "base/parallel.h"
#include "base/quote.h"
#include "base/vector_math.h"
#include "check/stall.h"
#include "eval/evaluate.h"
#include "eval/time_left.h"
#include "learn/descent.h"
#include "stream/stream.h"

#include <math.h>

enum { SAMPLES_OF_VIDEO = 100, ROUNDS = 600 };
static const double rate = 0.03, quantiles[FINISH_PERCENTILES] = {0.1, 0.5, 0.9};
/* A quantile regression's range holds new data less often than it should, by about its number of
 * weights over its independent samples. A video counts as so many of those. */
static const double samples_in_video = 2, outermost_quantile = 0.02;
/* With few videos, their lengths differ less than later ones will. */
static const double least_relative_deviation = 0.1;

/* The share of videos that may have an idle time as long as a stall, and its least seconds. */
static const double stalling_videos = 0.07, least_stall = 10;

enum { SEGMENTS_ON_A_LINE = 4 };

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

static void write_precedent(const dataset *d, const example *e, text *out) {
    static const double longest = 1e6;
    span whole = acting_frames(d, e);
    size_t written = 0;
    for (const span *s = e->spans->at; s < array_end(e->spans); s++) {
        if (s->start < whole.start || s->end > whole.end)
            continue;
        text_put(out, !written ? "%precedent " : written % SEGMENTS_ON_A_LINE ? "  " : " \\\n    ");
        quote_word(out, d->labels->at[s->label]);
        text_format(out, " %.4g", fmin((double)(s->end - s->start) / d->fps, longest));
        written++;
    }
    text_put(out, written ? "\n" : "");
}

/* If there are too many videos, it takes them at even intervals. */
static void write_precedents(const dataset *d, text *out) {
    size_t stride = (d->count + MAX_PRECEDENTS - 1) / MAX_PRECEDENTS, room = MAX_PRECEDENT_ACTIONS;
    for (size_t v = 0; v < d->count; v += stride) {
        if (d->at[v].spans->count > room)
            continue;
        room -= d->at[v].spans->count;
        write_precedent(d, &d->at[v], out);
    }
}

static void write_finish(const dataset *d, const finish_weights *w, text *out) {
    text_format(out,
                "\n# The time left: an activity's seconds, the weights of the estimates, and past "
                "performances.\n%%finish %.4g %.4g",
                w->mean, w->deviation);
    for (int i = 0; i < FINISH_PERCENTILES; i++)
        for (int k = 0; k < FINISH_INPUTS; k++)
            text_format(out, k ? " %.3g" : "  %.3g", w->weights[i][k]);
    text_put(out, "\n");
    write_precedents(d, out);
}

static gep_status sample_video(sampler *all, size_t i, gep_decoder *decoder, const example *e,
                               gep_error *error) {
    const dataset *train = &all->s->folds[i].train;
    size_t labels = train->labels->count;
    span whole = acting_frames(train, e);
    int64_t stride = 1 + (int64_t)(decoder->model->finish.mean * train->fps) / SAMPLES_OF_VIDEO;
    gep_stream *stream = NULL;
    gep_status status = gep_stream_new(decoder, 0, &stream, error);
    for (int64_t f = 0; !status && f < MIN(whole.end, (int64_t)e->frames); f++) {
        const gep_prediction *p = NULL;
        status = gep_stream_push(stream, e->probs + (size_t)f * labels, labels, &p, error);
        if (status || f < whole.start || (f - whole.start) % stride || !p->under_way)
            continue;
        sample one = {.left = (double)(whole.end - f - 1) / train->fps};
        schedule_estimates(&stream->check.schedule, &stream->check.basis, p->end, one.inputs);
        if (!array_push(&all->samples[i], one))
            status = FAIL_MEMORY(error);
    }
    gep_stream_free(stream);
    return status;
}

static gep_status sample_fold(void *context, size_t i, gep_error *error) {
    sampler *all = context;
    fold f = all->s->folds[i];
    finish_weights unweighted = lengths_of(&f.train);
    gep_model *model = NULL;
    gep_decoder *decoder = NULL;
    f.evidence = (text){0};
    text_put(&f.evidence, text_string(&all->s->whole.evidence));
    write_finish(&f.train, &unweighted, &f.evidence);
    gep_status status = fold_read_model(all->s->l, &f, &model, error);
    text_free(&f.evidence);
    TRY(status);
    model->settings.effort = EFFORT_LEAN;
    status = example_decoder(model, &decoder, error);
    for (size_t v = 0; !status && v < f.held_out.count; v++)
        status = sample_video(all, i, decoder, &f.held_out.at[v], error);
    gep_decoder_free(decoder);
    gep_model_free(model);
    return status;
}

/* The estimates are much alike, so a fit to few videos would set one against another. */
static bool step_within_bounds(descent *d) {
    bool goes_on = descent_step(d);
    for (int k = FINISH_BY_PLAN; k < FINISH_INPUTS; k++)
        d->weights[k] = fmax(d->weights[k], 0);
    return goes_on;
}

/* Descends the pinball loss. Times are in units of `mean`, so that one rate suits every task. */
static bool fit_quantile(const sampler *all, double quantile, double mean,
                         double out[FINISH_INPUTS]) {
    descent d;
    if (!descent_begin(&d, FINISH_INPUTS, rate, ROUNDS))
        return false;
    for (int k = FINISH_BY_PLAN; k < FINISH_INPUTS; k++)
        d.weights[k] = 1.0 / (FINISH_INPUTS - FINISH_BY_PLAN);
    do {
        memset(d.gradient, 0, FINISH_INPUTS * sizeof *d.gradient);
        for (size_t i = 0; i < MAX_FOLDS; i++)
            for (const sample *s = all->samples[i].at; s < array_end(&all->samples[i]); s++) {
                double guess = d.weights[FINISH_CONSTANT] * mean;
                for (int k = FINISH_BY_PLAN; k < FINISH_INPUTS; k++)
                    guess += d.weights[k] * s->inputs[k];
                double slope = (guess > s->left) - quantile;
                for (int k = 0; k < FINISH_INPUTS; k++)
                    d.gradient[k] += slope * (k ? s->inputs[k] / mean : 1);
            }
    } while (step_within_bounds(&d));
    for (int k = 0; k < FINISH_INPUTS; k++)
        out[k] = d.weights[k] * (k ? 1 : mean);
    free(d.weights);
    return true;
}

static double widened(double quantile, size_t videos) {
    double shift = (quantile - 1.0 / 2) * FINISH_INPUTS / (samples_in_video * (double)videos);
    return fmin(fmax(quantile + shift, outermost_quantile), 1 - outermost_quantile);
}

/* The greatest sum of idle time while the video's activity lasts. */
static double longest_idleness(const dataset *d, const example *e) {
    size_t labels = d->labels->count;
    span whole = acting_frames(d, e);
    double sum = 0, greatest = 0;
    for (size_t f = (size_t)whole.start; f < MIN((size_t)whole.end, e->frames); f++) {
        const float *probs = e->probs + f * labels;
        sum =
            idle_sum_after(sum, probs[d->background] >= vector_greatest(probs, labels), 1 / d->fps);
        greatest = fmax(greatest, sum);
    }
    return greatest;
}

/* A new video passes the kth longest of n with a chance of k / (n + 1). */
static void write_stall(const learning_options *l, text *out) {
    const dataset *d = l->data;
    if (d->background < 0 || settings_given(l->options, "stall") ||
        (l->grammar && settings_stated(&l->grammar->settings, SETTING_stall)))
        return;
    double *idle = NEW(double, d->count);
    out->failed |= !idle;
    if (!idle)
        return;
    for (size_t v = 0; v < d->count; v++)
        idle[v] = longest_idleness(d, &d->at[v]);
    qsort(idle, d->count, sizeof *idle, compare_doubles);
    size_t rank = MAX((size_t)(stalling_videos * (double)(d->count + 1)), 1);
    text_format(out, "\n# The idle seconds after which a step is overdue.\n%%stall %.3g\n",
                fmax(idle[d->count - rank] + 1 / d->fps, least_stall));
    free(idle);
}

gep_status learn_finish(learner *s) {
    sampler all = {.s = s};
    finish_weights w = lengths_of(s->l->data);
    gep_status status = parallel_for(s->fold_count, sample_fold, &all, s->error);
    for (int i = 0; !status && i < FINISH_PERCENTILES; i++)
        if (!fit_quantile(&all, widened(quantiles[i], s->l->data->count), w.mean, w.weights[i]))
            status = FAIL_MEMORY(s->error);
    write_stall(s->l, &s->whole.evidence);
    write_finish(s->l->data, &w, &s->whole.evidence);
    for (size_t i = 0; i < MAX_FOLDS; i++)
        array_free(&all.samples[i]);
    return status;
}
