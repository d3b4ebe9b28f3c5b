#include "model/step_evidence.h"

#include "model/readout.h"

#include <string.h>

static const float default_peak = 0.75F;

/* Round figures near the middle of those that the training videos of three real classifiers give.
 * The peak of the odds is 0 until its median has been learned. The plan filter tells much of what
 * a passed step's peaks do, so beside it they start from lower weights. */
step_evidence step_evidence_default(bool filtered) {
    static const float passed_with_filter[EVIDENCE_INPUTS] = {-1, 0.3F, 0.3F, 0.2F, 0.5F,
                                                              0,  0,    0,    0.4F};
    step_evidence e = {.weights = {[EVIDENCE_SEEN] = {-2, 0.5F, 2.5F, 1, 1.5F, 1, 2, 1},
                                   [EVIDENCE_PASSED] = {-2, 1.5F, 0.5F, 0.5F, 1.5F, 0, 0, 0},
                                   [EVIDENCE_PENDING] = {-2, 1.5F, 0.5F, 1, 1.5F, 1, 0, 0}},
                       .flicker = 0.5F,
                       .filtered = filtered};
    if (filtered)
        memcpy(e.weights[EVIDENCE_PASSED], passed_with_filter, sizeof passed_with_filter);
    return e;
}

const char *evidence_head_name(evidence_head head) {
    static const char *const names[EVIDENCE_HEADS] = {"seen", "passed", "pending"};
    return names[head];
}

float step_evidence_usual_peak(const step_evidence *e, int32_t label) {
    return e->labels && e->labels[label].usual_peak > 0 ? e->labels[label].usual_peak
                                                        : default_peak;
}

double step_evidence_odds(const step_evidence *e, evidence_head head, int32_t label,
                          const float inputs[EVIDENCE_INPUTS]) {
    float bias = e->labels ? e->labels[label].biases[head] : 0;
    return readout_dot(e->weights[head], inputs, EVIDENCE_INPUTS) + bias;
}
