/* ln weight = scale * (ln p - adapt * ln usual) + onset * (the change in `recent`).
 *
 * A classifier errs alike for a whole stream, which `adapt` discounts, and alike from frame to
 * frame, which is why the scale is small. But a small scale is slow to see a change. Over one
 * segment the `onset` terms add up to the difference between its two ends, so they speed up and
 * sharpen boundaries without giving a lasting error more weight. */
#include "decode/emission.h"

#include <math.h>

/* In seconds. */
static const double usual_memory = 120, recent_memory = 0.2, promise_memory = 0.5;
static const float least_usual = 0.01F, least_promise = 0.01F, least_log_weight = -27;

static void correct_confusions(const gep_decoder *d, const double *probs, float *out) {
    for (size_t k = 0; k < d->labels; k++)
        out[k] = (float)probs[k];
    for (size_t i = 0; i < d->model->confusions.count; i++) {
        edge confusion = d->model->confusions.at[i];
        float moved = (float)(confusion.weight * probs[confusion.from]);
        out[confusion.from] -= moved;
        out[confusion.to] += moved;
    }
}

float emission_weigh(gep_decoder *d, const timing *t, const double *probs, bool fresh,
                     habit *habits, float *promise) {
    float *emission = d->scratch.emission, most = -INFINITY, sum = 0;
    float added = (float)d->settings.floor, adapt = (float)d->settings.adapt,
          onset = (float)d->settings.onset;
    float usual_rate = 1 - timing_decay(t, 1, usual_memory),
          recent_rate = 1 - timing_decay(t, 1, recent_memory);
    float promise_kept = timing_decay(t, 1, promise_memory);
    for (size_t k = 0; fresh && k < d->labels; k++) {
        habits[k].usual = 1 / (float)d->labels;
        promise[k] = 0;
    }
    correct_confusions(d, probs, emission);
    for (size_t k = 0; k < d->labels; k++) {
        habit *h = &habits[k];
        float p = MAX(emission[k], 0), log_p = logf(p + added);
        float change = fresh ? 0 : recent_rate * (log_p - h->recent);
        emission[k] =
            t->scale * (adapt > 0 ? log_p - adapt * logf(h->usual + least_usual) : log_p) +
            onset * change;
        most = MAX(most, emission[k]);
        h->recent = fresh ? log_p : h->recent + change;
        h->usual += usual_rate * (p + 1e-12F - h->usual);
        promise[k] = MAX(p + least_promise, promise[k] * promise_kept);
    }
    for (size_t k = 0; k < d->labels; k++)
        sum += emission[k] = expf(MAX(emission[k] - most, least_log_weight));
    return sum / (float)d->labels;
}
