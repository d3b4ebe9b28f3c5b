#include "eval/baseline.h"

#include "base/numeric.h"

#include <string.h>

enum { TUNING_FRAMES = 60000 };

/* Each pair of labels starts with a hundredth of an observation. */
static const double unseen_count = 0.01, negligible = 1e-3;

static void count_transitions(baseline *b, const span_array *spans, int32_t background) {
    size_t n = b->labels;
    for (size_t i = 0; i < spans->count; i++) {
        size_t k = (size_t)spans->at[i].label, next = i + 1;
        b->first[k] += i == 0;
        b->counted[k * n + k] += (double)(spans->at[i].end - spans->at[i].start - 1);
        if (next < spans->count)
            b->counted[k * n + (size_t)spans->at[next].label]++;
        while (next < spans->count && spans->at[next].label == background)
            next++;
        if (next < spans->count)
            b->successor[k * n + (size_t)spans->at[next].label]++;
    }
}

static void multiply(const double *vector, const double *matrix, size_t n, double least,
                     double *out) {
    memset(out, 0, n * sizeof *out);
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; vector[i] > least && j < n; j++)
            out[j] += vector[i] * matrix[i * n + j];
}

static void take_powers(baseline *b, double *now, double *then) {
    size_t n = b->labels;
    for (size_t k = 0; k < n; k++) {
        memcpy(now, b->counted + k * n, n * sizeof *now);
        for (size_t h = 0; h < b->horizon; h++) {
            for (size_t j = 0; j < n; j++)
                b->ahead[(k * b->horizon + h) * n + j] = (float)now[j];
            multiply(now, b->counted, n, 1e-5, then);
            memcpy(now, then, n * sizeof *now);
        }
    }
}

static void say(track *out, size_t f, size_t n, const double *current, const double *next,
                double steady) {
    int32_t leader = (int32_t)argmax(current, n);
    bool held = f && current[leader] < steady * current[out->current[f - 1]];
    out->final[f] = out->current[f] = held ? out->current[f - 1] : leader;
    out->current_p[f] = (float)current[out->current[f]];
    out->next[f] = (int32_t)argmax(next, n);
    out->next_p[f] = (float)next[out->next[f]];
}

static void run_average(const baseline *b, size_t window, const example *e, track *out, double *sum,
                        double *mean) {
    size_t n = b->labels;
    for (size_t f = 0; f < e->frames; f++) {
        for (size_t k = 0; k < n; k++) {
            sum[k] +=
                e->probs[f * n + k] - (f >= window ? (double)e->probs[(f - window) * n + k] : 0);
            mean[k] = sum[k] / (double)MIN(f + 1, window);
        }
        say(out, f, n, mean, b->successor + argmax(mean, n) * n, 1);
        for (size_t h = 0; h < out->horizon; h++)
            out->future[f * out->horizon + h] = out->current[f];
    }
}

static double emission(const baseline *b, const example *e, size_t f, size_t k) {
    return pow(e->probs[f * b->labels + k] + b->floor, b->scale);
}

static void run_filter(const baseline *b, const example *e, track *out, double *alphas,
                       double *scratch) {
    size_t n = b->labels;
    for (size_t f = 0; f < e->frames; f++) {
        double *alpha = alphas + f * n;
        if (f)
            multiply(alpha - n, b->transition, n, 0, alpha);
        for (size_t k = 0; k < n; k++)
            alpha[k] = (f ? alpha[k] : b->first[k]) * emission(b, e, f, k);
        normalize(alpha, n);
        multiply(alpha, b->successor, n, 0, scratch);
        say(out, f, n, alpha, scratch, b->steady);
        for (size_t h = 0; h < b->horizon; h++) {
            memset(scratch, 0, n * sizeof *scratch);
            for (size_t k = 0; k < n; k++)
                for (size_t j = 0; alpha[k] > negligible && j < n; j++)
                    scratch[j] += alpha[k] * b->ahead[(k * b->horizon + h) * n + j];
            out->future[f * b->horizon + h] = (int32_t)argmax(scratch, n);
        }
    }
}

static void run_backward(const baseline *b, const example *e, track *out, double *alphas,
                         double *beta, double *weighted) {
    size_t n = b->labels;
    for (size_t k = 0; k < n; k++)
        beta[k] = 1;
    for (size_t f = e->frames; f-- > 0;) {
        for (size_t k = 0; k < n; k++) {
            alphas[f * n + k] *= beta[k];
            weighted[k] = beta[k] * emission(b, e, f, k);
        }
        out->final[f] = (int32_t)argmax(alphas + f * n, n);
        for (size_t k = 0; k < n; k++) {
            beta[k] = 0;
            for (size_t j = 0; j < n; j++)
                beta[k] += b->transition[k * n + j] * weighted[j];
        }
        normalize(beta, n);
    }
}

static void run_viterbi(const baseline *b, const example *e, track *out, double *best,
                        double *scratch) {
    size_t n = b->labels;
    for (size_t f = 0; f < e->frames; f++) {
        for (size_t k = 0; k < n; k++) {
            double way = f ? 0 : b->first[k];
            for (size_t j = 0; f && j < n; j++)
                way = MAX(way, best[(f - 1) * n + j] * b->transition[j * n + k]);
            best[f * n + k] = way * emission(b, e, f, k);
        }
        normalize(best + f * n, n);
    }
    for (size_t f = e->frames; f-- > 0;) {
        for (size_t j = 0; j < n; j++)
            scratch[j] = best[f * n + j] *
                         (f + 1 < e->frames ? b->transition[j * n + (size_t)out->final[f + 1]] : 1);
        out->final[f] = (int32_t)argmax(scratch, n);
    }
}

bool baseline_run(const baseline *b, baseline_kind kind, const example *e, track *out) {
    size_t n = b->labels;
    double *scratch = NEW(double, (2 + (kind >= BASELINE_VITERBI ? e->frames : 0)) * n);
    if (!scratch)
        return false;
    if (kind < BASELINE_VITERBI)
        run_average(b, kind == BASELINE_AVERAGE ? b->window : 1, e, out, scratch, scratch + n);
    else
        run_filter(b, e, out, scratch + 2 * n, scratch);
    if (kind == BASELINE_VITERBI)
        run_viterbi(b, e, out, scratch + 2 * n, scratch);
    if (kind == BASELINE_POSTERIOR)
        run_backward(b, e, out, scratch + 2 * n, scratch, scratch + n);
    free(scratch);
    return true;
}

static void set_transitions(const baseline *b) {
    size_t n = b->labels;
    for (size_t i = 0; i < n * n; i++)
        b->transition[i] = b->counted[i] * (i / n == i % n ? 1 : b->change);
    for (size_t k = 0; k < n; k++)
        normalize(b->transition + k * n, n);
}

/* NaN when memory runs out. */
static double mean_score(const baseline *b, baseline_kind kind, const dataset *train) {
    tally t;
    bool ok = tally_init(&t, b->labels, train->background, b->horizon);
    for (size_t i = 0, frames = 0; ok && i < train->count && frames < TUNING_FRAMES;
         frames += train->at[i++].frames) {
        track said;
        ok = track_init(&said, train->at[i].frames, b->horizon) &&
             baseline_run(b, kind, &train->at[i], &said) &&
             tally_add(&t, train->at[i].spans, &said);
        track_free(&said);
    }
    double mean = ok ? tally_scores(&t).mean : NAN;
    tally_free(&t);
    return mean;
}

/* Keeps a trial's settings if they score better than `best`. False when memory runs out. */
static bool try_settings(baseline *b, baseline trial, baseline_kind kind, const dataset *train,
                         double *best) {
    set_transitions(&trial);
    double score = mean_score(&trial, kind, train);
    if (score > *best) {
        *best = score;
        *b = trial;
    }
    return !isnan(score);
}

/* A lower chance of changing goes with a higher scale, so those two are tried together. */
static bool tune(baseline *b, const dataset *train) {
    static const double seconds[] = {0.125, 0.25, 0.5, 0.7, 1, 1.4, 2, 2.8, 4, 5.6, 8};
    static const double changes[] = {1, 0.1, 0.01}, steadies[] = {1, 2, 4, 8},
                        floors[] = {1e-5, 1e-3, 0.02};
    double best_filter = -1, best_average = -1;
    bool ok = true;
    for (size_t i = 0; ok && i < COUNT_OF(seconds) * COUNT_OF(changes); i++) {
        baseline trial = *b;
        trial.scale = 1 / (seconds[i % COUNT_OF(seconds)] * train->fps);
        trial.change = changes[i / COUNT_OF(seconds)];
        ok = try_settings(b, trial, BASELINE_POSTERIOR, train, &best_filter);
    }
    for (size_t i = 0; ok && i < COUNT_OF(steadies) * COUNT_OF(floors); i++) {
        baseline trial = *b;
        trial.steady = steadies[i % COUNT_OF(steadies)];
        trial.floor = floors[i / COUNT_OF(steadies)];
        ok = try_settings(b, trial, BASELINE_POSTERIOR, train, &best_filter);
    }
    for (size_t i = 0; ok && i < COUNT_OF(seconds); i++) {
        baseline trial = *b;
        trial.window = (size_t)ceil(seconds[i] * train->fps);
        ok = try_settings(b, trial, BASELINE_AVERAGE, train, &best_average);
    }
    return ok;
}

bool baseline_fit(baseline *b, const dataset *train, size_t horizon) {
    size_t n = train->labels->count;
    *b = (baseline){.labels = n,
                    .horizon = horizon,
                    .scale = fmin(1 / train->fps, 1),
                    .floor = 1e-3,
                    .steady = 1,
                    .window = (size_t)ceil(2 * train->fps),
                    .change = 1,
                    .first = NEW(double, 3 * n),
                    .counted = NEW(double, n *n),
                    .transition = NEW(double, n *n),
                    .successor = NEW(double, n *n),
                    .ahead = NEW(float, n *n *horizon)};
    if (!b->first || !b->counted || !b->transition || !b->successor || !b->ahead)
        return false;
    for (size_t i = 0; i < n * n; i++) {
        b->first[i % n] = b->counted[i] = unseen_count;
        b->successor[i] = (int32_t)(i % n) == train->background ? 0 : unseen_count;
    }
    for (size_t i = 0; i < train->count; i++)
        count_transitions(b, train->at[i].spans, train->background);
    normalize(b->first, n);
    for (size_t k = 0; k < n; k++) {
        normalize(b->counted + k * n, n);
        normalize(b->successor + k * n, n);
    }
    take_powers(b, b->first + n, b->first + 2 * n);
    bool ok = !train->count || !train->at[0].probs || tune(b, train);
    set_transitions(b);
    return ok;
}

void baseline_free(baseline *b) {
    free(b->first);
    free(b->counted);
    free(b->transition);
    free(b->successor);
    free(b->ahead);
}
