/* Each head is a logistic regression on top of the alignment's own odds, so it learns only what the
 * frames add. The slip rate stays the stated one. */
#include "learn/step_evidence.h"

#include "base/fail.h"
#include "base/numeric.h"
#include "base/parallel.h"
#include "base/quote.h"
#include "learn/descent.h"
#include "learn/readout.h"
#include "learn/step_samples.h"

/* How hard the weights are pulled to their defaults, and the labels' biases to 0, in samples. */
static const double weight_penalty = 1, bias_penalty = 3;
static const double descent_rate = 0.1;
enum { DESCENT_ROUNDS = 200, LABELS_ON_A_LINE = 2 };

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
            for (size_t f = (size_t)s->start; f < MIN((size_t)s->end, e->frames); f++, frames++) {
                const float *probs = e->probs + f * labels;
                size_t rival = 0;
                while (rival < labels && probs[rival] <= probs[s->label])
                    rival++;
                wrong += rival < labels;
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
    bool ok = step_evidence_measure(model, &s->whole.train, &f->evidence);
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

/* The descent's weights are the changes to the head's, and then the labels' biases. */
static void add_gradient(descent *d, const float *defaults, const step_sample *s) {
    double *bias = d->weights + EVIDENCE_INPUTS + s->label, odds = s->prior + *bias;
    for (size_t i = 0; i < EVIDENCE_INPUTS; i++)
        odds += (defaults[i] + d->weights[i]) * s->inputs[i];
    double slope = s->weight * (logistic(odds) - s->happened);
    for (size_t i = 0; i < EVIDENCE_INPUTS; i++)
        d->gradient[i] += slope * s->inputs[i];
    d->gradient[bias - d->weights] += slope;
}

static gep_status fit_head(void *context, size_t head, gep_error *error) {
    evidence_fit *f = context;
    step_evidence defaults = step_evidence_default();
    descent d;
    if (!descent_begin(&d, EVIDENCE_INPUTS + f->labels, descent_rate, DESCENT_ROUNDS))
        return FAIL_MEMORY(error);
    do {
        for (size_t i = 0; i < d.count; i++)
            d.gradient[i] = (i < EVIDENCE_INPUTS ? weight_penalty : bias_penalty) * d.weights[i];
        for (size_t i = 0; i < f->learner->fold_count; i++) {
            const step_sample_array *all = &f->samples[i].of[head];
            for (const step_sample *s = all->at; s < array_end(all); s++)
                add_gradient(&d, defaults.weights[head], s);
        }
    } while (descent_step(&d));
    for (size_t i = 0; i < EVIDENCE_INPUTS; i++)
        f->evidence.weights[head][i] = defaults.weights[head][i] + (float)d.weights[i];
    for (size_t k = 0; k < f->labels; k++)
        f->evidence.labels[k].biases[head] = (float)d.weights[EVIDENCE_INPUTS + k];
    free(d.weights);
    return GEP_OK;
}

static void write_evidence(const step_evidence *e, const names *labels, text *out) {
    text_put(out, "\n# How far this classifier's frames prove that a step was done.");
    text_put(out, "\n%evidence flicker");
    write_weight(e->flicker, out);
    for (evidence_head head = 0; head < EVIDENCE_HEADS; head++) {
        text_format(out, "\n%%evidence %s", evidence_head_name(head));
        for (size_t i = 0; i < EVIDENCE_INPUTS; i++)
            write_weight(e->weights[head][i], out);
    }
    for (size_t k = 0; k < labels->count; k++) {
        text_put(out, k % LABELS_ON_A_LINE ? "  " : "\n%evidence label ");
        quote_word(out, labels->at[k]);
        write_weight(e->labels[k].usual_peak, out);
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
            step_samples_free(&f->samples[i]);
        TRY(parallel_for(s->fold_count, sample_fold, f, s->error));
        TRY(parallel_for(EVIDENCE_HEADS, fit_head, f, s->error));
    }
    write_evidence(&f->evidence, s->l->data->labels, &s->whole.evidence);
    return GEP_OK;
}

gep_status learn_step_evidence(learner *s) {
    if (error_rate(&s->whole.train) < least_error_rate)
        return GEP_OK;
    evidence_fit f = {
        .learner = s, .evidence = step_evidence_default(), .labels = s->l->data->labels->count};
    f.evidence.labels = NEW(label_evidence, f.labels);
    gep_status status = f.evidence.labels ? fit(&f) : FAIL_MEMORY(s->error);
    for (size_t i = 0; i < MAX_FOLDS; i++)
        step_samples_free(&f.samples[i]);
    free(f.evidence.labels);
    return status;
}
