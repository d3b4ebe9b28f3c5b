#include "learn/readout.h"

#include "base/fail.h"
#include "base/parallel.h"
#include "base/quote.h"
#include "learn/descent.h"
#include "learn/heads.h"

#include <math.h>

enum { ROUNDS = 200, LEAST_SAMPLES = 30, LABELS_ON_A_LINE = 3 };
static const double rate = 0.08;

/* Frames of one video are far from independent, so how much a head may learn depends on how many
 * actions they hold. These factors on its penalty are tried, each half of the samples against the
 * other, on every `TRIAL_STRIDE`th of them. */
static const double strictnesses[] = {1, 10, 100, 1000};
enum { TRIAL_STRIDE = 3 };

typedef struct {
    const samples *samples;
    size_t labels;
    readout fitted;
} fitting;

/* Every `stride`th sample from `first` up to `end`. */
typedef struct {
    size_t first, end, stride;
} sample_range;

/* Adds the gradient of the samples' mean loss, and returns that. */
static double add_range(const fitting *f, const regression *r, sample_range range) {
    const sample_list *list = &f->samples->of[r->head];
    size_t width = list->inputs.count / list->targets.count;
    double loss = 0, share = 1 / ceil((double)(range.end - range.first) / (double)range.stride);
    for (size_t i = range.first; i < range.end; i += range.stride)
        loss += share * regression_add(r, list->inputs.at + i * width, list->targets.at[i], share);
    return loss;
}

/* Fits a head to `training`. Then it adds its loss on `trial` to `loss`, or if that is NULL, keeps
 * it. */
static bool fit(fitting *f, readout_head head, double strictness, sample_range training,
                sample_range trial, double *loss) {
    regression r = {.head = head, .labels = f->labels, .scratch = NEW(float, f->labels + 1)};
    descent d = {0};
    bool ok = r.scratch && descent_begin(&d, regression_size(&r), rate, ROUNDS);
    r.weights = d.weights;
    r.gradient = d.gradient;
    for (size_t i = 0; i < d.count; i++)
        d.weights[i] = regression_prior(&r, i).value;
    for (bool more = ok; more; more = descent_step(&d)) {
        for (size_t i = 0; i < d.count; i++) {
            weight_prior prior = regression_prior(&r, i);
            d.gradient[i] = (d.weights[i] - prior.value) * prior.penalty *
                            (prior.basic ? 1 : strictness) / f->samples->videos;
        }
        add_range(f, &r, training);
    }
    if (ok && loss)
        *loss += add_range(f, &r, trial);
    else if (ok)
        regression_store(&r, &f->fitted);
    free(d.weights);
    free(r.scratch);
    return ok;
}

static bool fit_as_strictly_as_is_best(fitting *f, readout_head head) {
    size_t count = f->samples->of[head].targets.count, best = 0;
    size_t stride = count > (size_t)ROUNDS * LEAST_SAMPLES ? TRIAL_STRIDE : 1;
    sample_range halves[] = {{0, count / 2, stride}, {count / 2, count, stride}},
                 all = {0, count, 1};
    double losses[COUNT_OF(strictnesses)] = {0};
    for (size_t i = 0; i < COUNT_OF(strictnesses); i++) {
        if (!fit(f, head, strictnesses[i], halves[0], halves[1], &losses[i]) ||
            !fit(f, head, strictnesses[i], halves[1], halves[0], &losses[i]))
            return false;
        best = losses[i] < losses[best] ? i : best;
    }
    return fit(f, head, strictnesses[best], all, all, NULL);
}

static gep_status fit_head(void *context, size_t index, gep_error *error) {
    fitting *f = context;
    if (f->samples->of[index].targets.count < LEAST_SAMPLES)
        return GEP_OK;
    return fit_as_strictly_as_is_best(f, (readout_head)index) ? GEP_OK : FAIL_MEMORY(error);
}

void write_weight(float value, text *out) {
    text_format(out, " %g", round((double)value * 1000) / 1000 + 0.0);
}

static void write_heads(const fitting *f, const names *labels, text *out) {
    text_put(out, "\n# The read-out, which makes probabilities and times true of this classifier.");
    for (readout_head head = 0; head < HEADS; head++) {
        if (f->fitted.given[head])
            text_format(out, "\n%%readout %s", readout_head_name(head));
        for (size_t i = 0; f->fitted.given[head] && i < readout_head_size(head); i++)
            write_weight(f->fitted.weights[head][i], out);
    }
    for (size_t k = 0; k < f->labels; k++) {
        text_put(out, k % LABELS_ON_A_LINE ? "  " : "\n%readout bias ");
        quote_word(out, labels->at[k]);
        for (readout_bias which = 0; which < BIASES; which++)
            write_weight(f->fitted.biases[which * f->labels + k], out);
    }
    text_put(out, "\n");
}

gep_status write_readout(const samples *s, const names *labels, text *out, gep_error *error) {
    fitting f = {
        .samples = s, .labels = labels->count, .fitted.biases = NEW(float, BIASES * labels->count)};
    gep_status status =
        f.fitted.biases ? parallel_for(HEADS, fit_head, &f, error) : FAIL_MEMORY(error);
    if (!status)
        write_heads(&f, labels, out);
    free(f.fitted.biases);
    return status;
}
