#include "history/trust.h"

#include <math.h>

/* Errors are taken to be this many times as common as real actions in odd places, and to last an
 * exponential time with this mean in seconds. So 1 s gives 0.28, 2 s 0.71 and 3 s 0.93. */
static const double error_odds = 10, error_seconds = 0.6;
/* Where actions themselves are brief, errors are taken to last this share of one. */
static const double error_share = 0.25;

/* Two segments of a label around a pause are one deed if together they are no longer than this many
 * usual ones. */
static const double resumed_length = 1.5;

/* In seconds. */
static const double disagreement_memory = 300;

/* Smaller posteriors add nothing, which keeps the sums out of the slow denormal range. */
static const double least_posterior = 1e-6;

void trust_observe(trust *t, const double *probs, size_t labels, double fps) {
    for (size_t k = 0; k < labels; k++)
        t->seen[k] += probs[k] > least_posterior ? (float)(probs[k] * probs[k] / fps) : 0;
}

void trust_compare(trust *t, bool disagrees, double fps) {
    t->compared = fmin(t->compared + 1 / fps, fmax(disagreement_memory, 1 / fps));
    t->disagreement += (disagrees + least_posterior - t->disagreement) / (t->compared * fps);
}

double trust_credit(const trust *t, const gep_model *model, gep_mistake_kind kind) {
    return model_readout(model) ? readout_credit(&model->readout, kind, t->disagreement) : 1;
}

float trust_in(const trust *t, const gep_model *model, int32_t label, double seconds) {
    double mean = error_seconds, usual = model->durations[label].mean;
    if (usual > 0)
        mean = fmin(mean, error_share * usual);
    if (t->pace.longest > 0)
        mean = fmin(mean, error_share * t->pace.longest);
    return (float)(1 - (error_odds + 1) / (error_odds + exp(seconds / mean)));
}

int32_t trust_times(const trust *t, const gep_model *model, int32_t label, double seconds,
                    bool finished) {
    double usual = model->durations[label].mean;
    if (usual == 0 && t->pace.count > finished)
        usual = (t->pace.total - finished * seconds) / (t->pace.count - finished);
    return usual > 0 ? (int32_t)fmin(fmax(seconds / usual + 0.5, 1), MAX_PLAN_STEPS) : 1;
}

bool trust_resumes(const trust *t, const gep_model *model, double fps, const deed *before,
                   size_t count, const deed *d) {
    bool interrupted = false;
    while (count && (before[count - 1].move == MOVE_SKIP ||
                     (before[count - 1].label != d->label && before[count - 1].p < LIKELY)))
        interrupted |= before[--count].move != MOVE_SKIP;
    if (!count || before[count - 1].label != d->label)
        return false;
    const deed *earlier = &before[count - 1];
    double usual =
        model->durations[d->label].mean > 0 ? model->durations[d->label].mean : t->pace.longest;
    return interrupted || (double)(earlier->end - earlier->start + d->end - d->start) / fps <=
                              resumed_length * usual;
}
