/* Probabilities are fitted to the greatest likelihood, and percentiles by the pinball loss.
 *
 * A softmax has the weights of its inputs, their changes up to the horizon, and then a bias for
 * each outcome. The percentiles have their three heads' weights, and then the labels' biases. */
#include "learn/heads.h"

#include "predict/waiting.h"

/* Penalties for one video: on shared weights, on a label's bias, and on the weights of the wait. */
static const double shared_penalty = 0.01, bias_penalty = 0.15, wait_penalty = 0.1;

enum { WAIT_WEIGHTS = PERCENTILES * WAIT_INPUTS };

static bool is_softmax(const regression *r) {
    return r->head <= HEAD_FUTURE;
}

static size_t outcomes_of(const regression *r) {
    return r->labels + (r->head == HEAD_NEXT);
}

size_t regression_size(const regression *r) {
    if (is_softmax(r))
        return MAX_HEAD_WEIGHTS + outcomes_of(r);
    return r->head == HEAD_MEDIAN ? WAIT_WEIGHTS + r->labels : readout_head_size(r->head);
}

weight_prior regression_prior(const regression *r, size_t index) {
    if (r->head == HEAD_MEDIAN) {
        size_t input = index % WAIT_INPUTS;
        bool basic = input == WAIT_CONSTANT || input == WAIT_PERCENTILES + index / WAIT_INPUTS;
        return (weight_prior){.penalty = wait_penalty, .basic = index < WAIT_WEIGHTS && basic};
    }
    if (!is_softmax(r)) {
        size_t answer = r->head == HEAD_SOON ? WAIT_SOON : SEGMENT_POSTERIOR;
        return (weight_prior){.value = index == answer,
                              .penalty = shared_penalty,
                              .basic = index == 0 || index == answer};
    }
    bool of_end = index == MAX_HEAD_WEIGHTS + r->labels;
    bool basic =
        index == LABEL_ANSWER_LOG || index == LABEL_ANSWER || index == LABEL_IS_CURRENT || of_end;
    return (weight_prior){.value = index == LABEL_ANSWER_LOG,
                          .penalty =
                              index < MAX_HEAD_WEIGHTS || of_end ? shared_penalty : bias_penalty,
                          .basic = basic};
}

static double add_softmax(const regression *r, const float *row, size_t target, double share) {
    size_t outcomes = outcomes_of(r);
    float along = r->head == HEAD_FUTURE ? row[LABEL_INPUTS * outcomes] : 0;
    float *restrict p = r->scratch;
    for (size_t k = 0; k < outcomes; k++)
        p[k] = (float)r->weights[MAX_HEAD_WEIGHTS + k];
    for (size_t input = 0; input < LABEL_INPUTS; input++) {
        float weight = (float)(r->weights[input] + along * r->weights[LABEL_INPUTS + input]);
        for (size_t k = 0; k < outcomes; k++)
            p[k] += weight * row[input * outcomes + k];
    }
    float greatest = p[target], total = 0, sums[LABEL_INPUTS] = {0};
    for (size_t k = 0; k < outcomes; k++)
        greatest = MAX(greatest, p[k]);
    for (size_t k = 0; k < outcomes; k++)
        total += p[k] =
            row[LABEL_ANSWER * outcomes + k] < 0 ? 0 : expf(MAX(p[k] - greatest, LEAST_EXPONENT));
    for (size_t k = 0; k < outcomes; k++) {
        float excess = p[k] / total - (float)(k == target);
        r->gradient[MAX_HEAD_WEIGHTS + k] += share * excess;
        for (size_t input = 0; input < LABEL_INPUTS; input++)
            sums[input] += excess * row[input * outcomes + k];
    }
    for (size_t input = 0; input < LABEL_INPUTS; input++) {
        r->gradient[input] += share * sums[input];
        r->gradient[LABEL_INPUTS + input] += share * along * sums[input];
    }
    return -logf(p[target] / total);
}

static double weighted_sum(const double *weights, const float *inputs, size_t count) {
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += weights[i] * inputs[i];
    return sum;
}

static void add_scaled(double *gradient, const float *inputs, size_t count, double factor) {
    for (size_t i = 0; i < count; i++)
        gradient[i] += factor * inputs[i];
}

static double add_logistic(const regression *r, const float *row, float target, double share) {
    size_t width = readout_head_size(r->head);
    float logit = (float)weighted_sum(r->weights, row, width);
    add_scaled(r->gradient, row, width, share * (readout_logistic(logit) - target));
    return log1pf(expf(MIN(target > 0 ? -logit : logit, -LEAST_EXPONENT)));
}

/* Each head gives the change in the logarithm of one of the decoder's percentiles. */
static double add_percentiles(const regression *r, const float *row, float target, double share) {
    static const double shares[PERCENTILES] = PERCENTILE_SHARES;
    double bias = weighted_sum(r->weights + WAIT_WEIGHTS, row + WAIT_INPUTS, r->labels);
    double loss = 0, pull = 0;
    for (size_t q = 0; q < PERCENTILES; q++) {
        double said = row[WAIT_PERCENTILES + q] + bias +
                      weighted_sum(r->weights + q * WAIT_INPUTS, row, WAIT_INPUTS);
        double slope = (said >= target) - shares[q];
        add_scaled(r->gradient + q * WAIT_INPUTS, row, WAIT_INPUTS, share * slope);
        loss += slope * (said - target);
        pull += slope;
    }
    add_scaled(r->gradient + WAIT_WEIGHTS, row + WAIT_INPUTS, r->labels, share * pull);
    return loss;
}

double regression_add(const regression *r, const float *row, float target, double share) {
    if (is_softmax(r))
        return add_softmax(r, row, (size_t)target, share);
    return (r->head == HEAD_MEDIAN ? add_percentiles : add_logistic)(r, row, target, share);
}

static void copy_weights(float *to, const double *from, size_t count) {
    for (size_t i = 0; i < count; i++)
        to[i] = (float)from[i];
}

static void store_head(readout *out, readout_head head, const double *weights) {
    copy_weights(out->weights[head], weights, readout_head_size(head));
    out->given[head] = true;
}

void regression_store(const regression *r, readout *out) {
    if (r->head == HEAD_MEDIAN) {
        for (size_t q = 0; q < PERCENTILES; q++)
            store_head(out, (readout_head)(HEAD_EARLIEST + q), r->weights + q * WAIT_INPUTS);
        copy_weights(out->biases + BIAS_WAIT * r->labels, r->weights + WAIT_WEIGHTS, r->labels);
        return;
    }
    store_head(out, r->head, r->weights);
    if (is_softmax(r))
        copy_weights(out->biases + r->head * r->labels, r->weights + MAX_HEAD_WEIGHTS, r->labels);
    if (r->head == HEAD_NEXT)
        out->weights[HEAD_NEXT][LABEL_INPUTS] = (float)r->weights[MAX_HEAD_WEIGHTS + r->labels];
}
