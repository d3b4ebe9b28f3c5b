/* The heads are fitted together, on top of the alignment's own odds, so that a step's `done` comes
 * true. They learn only what the frames add, and the slip rate stays the stated one. */
#include "learn/step_evidence.h"

#include "base/fail.h"
#include "base/numeric.h"
#include "base/parallel.h"
#include "base/quote.h"
#include "check/plan_filter.h"
#include "learn/descent.h"
#include "learn/readout.h"
#include "learn/step_samples.h"

/* How hard the weights are pulled to their defaults, and the labels' biases to 0, in samples. */
static const double weight_penalty = 10, bias_penalty = 10;
/* `done` alone cannot tell a seen step from an unseen one, so the loss has this much of whether an
 * action showed it. */
static const double shown_weight = 0.05;
static const double descent_rate = 0.15, least_chance = 1e-6;
enum { DESCENT_ROUNDS = 120, LABELS_ON_A_LINE = 2 };

/* The alignment's odds depend on the evidence, so it is fitted again to those of the first fit. */
enum { PASSES = 2 };

/* A classifier has errors to learn from if it is wrong in this share of the frames. */
static const double least_error_rate = 0.02;

typedef struct {
    learner *learner;
    step_evidence evidence;
    size_t labels;
    step_samples samples[MAX_FOLDS];
} evidence_fit;

static double error_rate(const dataset *d) {
    size_t labels = d->labels->count;
    double wrong = 0, frames = 0;
    for (const example *e = d->at; e < array_end(d); e++) {
        for (const span *s = e->spans->at; s < array_end(e->spans); s++) {
            for (size_t f = (size_t)s->start; f < MIN((size_t)s->end, e->frames); f++) {
                const float *probs = e->probs + f * labels;
                size_t rival = 0;
                while (rival < labels && probs[rival] <= probs[s->label])
                    rival++;
                wrong += rival < labels;
                frames++;
            }
        }
    }
    return frames > 0 ? wrong / frames : 0;
}

/* The whole model has no rules yet, and a fold's has nearly the same durations. */
static gep_status measure(evidence_fit *f) {
    learner *s = f->learner;
    gep_model *model = NULL;
    TRY(fold_read_model(s->l, &s->folds[0], &model, s->error));
    label_evidence *labels = f->evidence.labels;
    f->evidence = step_evidence_default(plan_filter_suits(model));
    f->evidence.labels = labels;
    step_evidence own = model->evidence;
    model->evidence = f->evidence;
    bool ok = step_evidence_measure(model, &s->whole.train, &f->evidence);
    model->evidence = own;
    gep_model_free(model);
    return ok ? GEP_OK : FAIL_MEMORY(s->error);
}

static gep_status sample_fold(void *context, size_t i, gep_error *error) {
    evidence_fit *f = context;
    const fold *one = &f->learner->folds[i];
    gep_model *model = NULL;
    TRY(fold_read_model(f->learner->l, one, &model, error));
    step_evidence own = model->evidence;
    model->evidence = f->evidence;
    gep_status status = step_samples_add(&f->samples[i], model, &one->held_out, error);
    model->evidence = own;
    gep_model_free(model);
    return status;
}

/* The descent has, for each head, the changes to its default weights and then the labels' biases.
 */
static size_t head_size(const evidence_fit *f) {
    return EVIDENCE_INPUTS + f->labels;
}

/* The slope of a sample's loss in each head's odds. */
static void find_slopes(const evidence_fit *f, const step_sample *s, double *slopes) {
    double p[EVIDENCE_HEADS];
    for (evidence_head head = 0; head < EVIDENCE_HEADS; head++)
        p[head] = logistic(s->priors[head] +
                           step_evidence_odds(&f->evidence, head, s->label, s->inputs[head]));
    double unseen = s->passed * p[EVIDENCE_PASSED] + (1 - s->passed) * p[EVIDENCE_PENDING];
    double no_action = 1 - p[EVIDENCE_SEEN], done = 1 - no_action * (1 - unseen);
    double by_done = s->begun ? -1 / fmax(done, least_chance) : 1 / fmax(1 - done, least_chance);
    slopes[EVIDENCE_SEEN] = by_done * (1 - unseen);
    slopes[EVIDENCE_PASSED] = by_done * no_action * s->passed;
    slopes[EVIDENCE_PENDING] = by_done * no_action * (1 - s->passed);
    for (evidence_head head = 0; head < EVIDENCE_HEADS; head++)
        slopes[head] *= p[head] * (1 - p[head]);
    slopes[EVIDENCE_SEEN] += shown_weight * (p[EVIDENCE_SEEN] - s->shown);
}

static void add_gradient(const evidence_fit *f, const step_sample *s, double *gradient) {
    double slopes[EVIDENCE_HEADS];
    find_slopes(f, s, slopes);
    for (evidence_head head = 0; head < EVIDENCE_HEADS; head++, gradient += head_size(f)) {
        for (size_t i = 0; i < EVIDENCE_INPUTS; i++)
            gradient[i] += s->weight * slopes[head] * s->inputs[head][i];
        gradient[EVIDENCE_INPUTS + s->label] += s->weight * slopes[head];
    }
}

static void take_weights(evidence_fit *f, const double *weights) {
    step_evidence defaults = step_evidence_default(f->evidence.filtered);
    for (evidence_head head = 0; head < EVIDENCE_HEADS; head++, weights += head_size(f)) {
        for (size_t i = 0; i < EVIDENCE_INPUTS; i++)
            f->evidence.weights[head][i] = defaults.weights[head][i] + (float)weights[i];
        for (size_t k = 0; k < f->labels; k++)
            f->evidence.labels[k].biases[head] = (float)weights[EVIDENCE_INPUTS + k];
    }
}

static bool fit_heads(evidence_fit *f) {
    descent d;
    if (!descent_begin(&d, EVIDENCE_HEADS * head_size(f), descent_rate, DESCENT_ROUNDS))
        return false;
    do {
        take_weights(f, d.weights);
        for (size_t i = 0; i < d.count; i++)
            d.gradient[i] =
                (i % head_size(f) < EVIDENCE_INPUTS ? weight_penalty : bias_penalty) * d.weights[i];
        for (size_t i = 0; i < f->learner->fold_count; i++)
            for (const step_sample *s = f->samples[i].at; s < array_end(&f->samples[i]); s++)
                add_gradient(f, s, d.gradient);
    } while (descent_step(&d));
    take_weights(f, d.weights);
    free(d.weights);
    return true;
}

static void write_evidence(const step_evidence *e, const names *labels, text *out) {
    text_put(out, "\n# How far this classifier's frames prove that a step was done.");
    text_put(out, "\n%evidence flicker");
    write_weight(e->flicker, out);
    for (evidence_head head = 0; head < EVIDENCE_HEADS; head++) {
        text_format(out, "\n%%evidence %s", evidence_head_name(head));
        for (size_t i = 0; i < (e->filtered ? EVIDENCE_INPUTS : FILTER_ODDS); i++)
            write_weight(e->weights[head][i], out);
    }
    for (size_t k = 0; k < labels->count; k++) {
        text_put(out, k % LABELS_ON_A_LINE ? "  " : "\n%evidence label ");
        quote_word(out, labels->at[k]);
        write_weight(e->labels[k].usual_peak, out);
        write_weight(e->labels[k].usual_odds, out);
        for (evidence_head head = 0; head < EVIDENCE_HEADS; head++)
            write_weight(e->labels[k].biases[head], out);
    }
    text_put(out, "\n");
}

static gep_status fit(evidence_fit *f) {
    learner *s = f->learner;
    TRY(learner_report(s, "cutting steps out", 0));
    TRY(measure(f));
    for (int pass = 0; pass < PASSES; pass++) {
        for (size_t i = 0; i < s->fold_count; i++)
            f->samples[i].count = 0;
        TRY(parallel_for(s->fold_count, sample_fold, f, s->error));
        if (!fit_heads(f))
            return FAIL_MEMORY(s->error);
    }
    write_evidence(&f->evidence, s->l->data->labels, &s->whole.evidence);
    return GEP_OK;
}

gep_status learn_step_evidence(learner *s) {
    if (error_rate(&s->whole.train) < least_error_rate)
        return GEP_OK;
    evidence_fit f = {.learner = s, .labels = s->l->data->labels->count};
    f.evidence.labels = NEW(label_evidence, f.labels);
    gep_status status = f.evidence.labels ? fit(&f) : FAIL_MEMORY(s->error);
    for (size_t i = 0; i < MAX_FOLDS; i++)
        array_free(&f.samples[i]);
    free(f.evidence.labels);
    return status;
}
