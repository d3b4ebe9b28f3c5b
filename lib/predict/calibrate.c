#include "predict/calibrate.h"

#include "base/numeric.h"
#include "base/vector_math.h"

static const double mean_seconds[RUNNING_MEANS] = {1, 4, 15, 60};

/* Added before a logarithm is taken, so that the decoder's being very sure has a bounded say. */
static const float answer_floor = 0.002F;
/* The time spent in a label counts as half once it is this many seconds. */
static const float half_spent = 10;
/* The record is over about this many actions, is drawn toward 0 as if by so many more, and is
 * scaled to the size of the other inputs. It compares each with `next` over the seconds before it.
 */
static const float record_memory = 20, usual_actions = 3, record_scale = 10, expected_seconds = 8;
/* A wait is changed by no more than this factor's logarithm. */
static const float greatest_change = 3;
/* Keeps floats out of the denormal range, where arithmetic is slow. */
static const float tiny = 1e-12F;

enum { LOGIT_ROWS = 3 };

bool calibrator_begin(calibrator *c, size_t labels) {
    if (c->inputs)
        return true;
    if (!(c->inputs = NEW(float, (LABEL_INPUTS + RUNNING_MEANS + 2 + LOGIT_ROWS) * labels)))
        return false;
    c->labels = labels;
    c->means = c->inputs + LABEL_INPUTS * labels;
    c->spent = c->means + RUNNING_MEANS * labels;
    c->expected = c->spent + labels;
    c->logits = c->expected + labels;
    c->last_action = -1;
    return true;
}

void calibrator_free(calibrator *c) {
    free(c->inputs);
}

static inline float answer_log(double answer) {
    return vector_log((float)answer + answer_floor);
}

float calibrator_answer_log(double answer) {
    return answer_log(answer);
}

static float *input_row(const calibrator *c, size_t input) {
    return c->inputs + input * c->labels;
}

void calibrator_set_answer(calibrator *c, const double *answer) {
    for (size_t k = 0; k < c->labels; k++) {
        input_row(c, LABEL_ANSWER_LOG)[k] = answer_log(answer[k]);
        input_row(c, LABEL_ANSWER)[k] = (float)answer[k];
    }
}

/* Some people keep to the habits and some do not. This is above 0 for one who does. */
static float update_record(calibrator *c, const gep_prediction *p, calibration_facts facts) {
    if (p->current != facts.background && p->current != c->last_action) {
        float kept = 1 - 1 / record_memory;
        c->hits = kept * c->hits + c->expected[p->current] -
                  readout_dot(c->expected, c->expected, c->labels);
        c->actions = kept * c->actions + 1;
        c->last_action = p->current;
    }
    float rate = 1 - timing_decay(facts.timing, 1, expected_seconds);
    for (size_t k = 0; k < c->labels; k++)
        c->expected[k] += rate * ((float)p->next_probs[k] + tiny - c->expected[k]);
    return (float)(record_scale * c->hits / (c->actions + usual_actions));
}

void calibrator_describe(calibrator *c, const gep_prediction *p, calibration_facts facts) {
    size_t labels = c->labels;
    for (size_t m = 0; m < RUNNING_MEANS; m++) {
        float rate = 1 - timing_decay(facts.timing, 1, mean_seconds[m]);
        float *means = c->means + m * labels, *row = input_row(c, LABEL_MEANS + m);
        for (size_t k = 0; k < labels; k++) {
            means[k] = c->begun ? means[k] : 1 / (float)labels;
            means[k] += rate * ((float)facts.probs[k] + tiny - means[k]);
            row[k] = sqrtf(means[k]);
        }
    }
    float record = update_record(c, p, facts);
    if (facts.episode != c->episode)
        memset(c->spent, 0, labels * sizeof *c->spent);
    for (size_t k = 0; k < labels; k++) {
        float posterior = (float)p->current_probs[k] + tiny;
        c->spent[k] += posterior / (float)facts.timing->fps;
        input_row(c, LABEL_POSTERIOR_LOG)[k] = answer_log(posterior);
        input_row(c, LABEL_POSTERIOR)[k] = posterior;
        input_row(c, LABEL_IS_CURRENT)[k] = (int32_t)k == p->current ? 1.0F : 0.0F;
        input_row(c, LABEL_NEXT)[k] = sqrtf((float)p->next_probs[k] + tiny);
        input_row(c, LABEL_RECORD)[k] = record * input_row(c, LABEL_NEXT)[k];
        input_row(c, LABEL_SPENT)[k] = c->spent[k] / (c->spent[k] + half_spent);
        input_row(c, LABEL_FRAME)[k] = sqrtf((float)facts.probs[k] + tiny);
    }
    c->begun = true;
    c->episode = facts.episode;
    c->wait[WAIT_AGE] = logf((float)((double)(p->frame + 1 - p->since) / facts.timing->fps));
    c->wait[WAIT_TEMPO] = (float)facts.tempo;
    c->wait[WAIT_PAUSE_SEEN] = facts.background < 0 ? 0 : c->means[facts.background];
}

void calibrator_describe_wait(calibrator *c, const gep_prediction *p) {
    if (p->next < 0)
        return;
    c->wait[WAIT_CONSTANT] = 1;
    for (size_t i = 0; i < COUNT_OF(p->when); i++)
        c->wait[WAIT_PERCENTILES + i] = logf((float)p->when[i]);
    c->wait[WAIT_SOON] =
        readout_logit(sum_of(p->soon, c->labels) / sum_of(p->next_probs, c->labels));
    c->wait[WAIT_SURE] = (float)p->current_probs[p->current];
    c->wait[WAIT_END] = (float)p->end;
    c->wait[WAIT_STILL_SEEN] = readout_dot(c->means, input_row(c, LABEL_POSTERIOR), c->labels);
}

/* Adds the weighted inputs from `first` on to the biases, which may be NULL. */
static void weigh(const calibrator *c, const float *weights, size_t first, const float *biases,
                  float *restrict logits) {
    for (size_t k = 0; k < c->labels; k++)
        logits[k] = biases ? biases[k] : 0;
    for (size_t input = first; input < LABEL_INPUTS; input++) {
        const float *restrict row = input_row(c, input), weight = weights[input];
        for (size_t k = 0; k < c->labels; k++)
            logits[k] += weight * row[k];
    }
}

static const float *biases_of(const calibrator *c, const readout *r, readout_bias which) {
    return r->biases + which * c->labels;
}

/* Never 0 or infinite, whatever the weights. */
static inline float bounded_exp(float x) {
    return vector_exp(MIN(MAX(x, LEAST_EXPONENT), -LEAST_EXPONENT));
}

void calibrate_when(const calibrator *c, const readout *r, double when[3]) {
    float bias = readout_dot(biases_of(c, r, BIAS_WAIT), input_row(c, LABEL_POSTERIOR), c->labels);
    for (size_t i = 0; i < 3; i++) {
        float change = bias + readout_dot(r->weights[HEAD_EARLIEST + i], c->wait, WAIT_INPUTS);
        when[i] *= expf(MIN(MAX(change, -greatest_change), greatest_change));
    }
    when[0] = MIN(when[0], when[1]);
    when[2] = MAX(when[2], when[1]);
}

void calibrate_current(calibrator *c, const readout *r, double *current) {
    if (!r->given[HEAD_CURRENT])
        return;
    memcpy(input_row(c, LABEL_ANSWER_LOG), input_row(c, LABEL_POSTERIOR_LOG),
           2 * c->labels * sizeof(float));
    weigh(c, r->weights[HEAD_CURRENT], 0, biases_of(c, r, BIAS_CURRENT), c->logits);
    float greatest = vector_greatest(c->logits, c->labels);
    for (size_t k = 0; k < c->labels; k++)
        current[k] = bounded_exp(c->logits[k] - greatest);
    normalize(current, c->labels);
}

void calibrate_next(calibrator *c, const readout *r, double *next, double *end, double *soon) {
    const float *weights = r->weights[HEAD_NEXT], *timely = r->weights[HEAD_SOON];
    calibrator_set_answer(c, next);
    /* Until the end, `soon` is the chance given that the label is next. */
    weigh(c, timely + WAIT_INPUTS, 0, NULL, c->logits);
    float shared = readout_dot(timely, c->wait, WAIT_INPUTS);
    for (size_t k = 0; k < c->labels; k++)
        if (next[k] > 0)
            soon[k] = r->given[HEAD_SOON] && soon[k] > 0 ? readout_logistic(shared + c->logits[k])
                                                         : soon[k] / next[k];
    if (r->given[HEAD_NEXT]) {
        weigh(c, weights, 0, biases_of(c, r, BIAS_NEXT), c->logits);
        float ending = weights[LABEL_INPUTS] + weights[LABEL_ANSWER_LOG] * answer_log(*end) +
                       weights[LABEL_ANSWER] * (float)*end;
        float greatest = MAX(vector_greatest(c->logits, c->labels), ending);
        double total = *end = *end > 0 ? bounded_exp(ending - greatest) : 0;
        for (size_t k = 0; k < c->labels; k++)
            total += next[k] = next[k] > 0 ? bounded_exp(c->logits[k] - greatest) : 0;
        *end /= total;
        for (size_t k = 0; k < c->labels; k++)
            next[k] /= total;
    }
    for (size_t k = 0; k < c->labels; k++)
        soon[k] *= next[k];
}

/* The weight of the labels that the forecast left out, when the head has got `along` to the
 * horizon. */
static float weight_left_out(const calibrator *c, const float *weights, forecast_lanes lanes,
                             float along) {
    const float *now = c->logits, *change = now + c->labels, *in_lane = change + c->labels;
    float absent = (weights[LABEL_ANSWER_LOG] + along * weights[LABEL_INPUTS + LABEL_ANSWER_LOG]) *
                   answer_log(0);
    float total = tiny;
    for (size_t k = 0; lanes.count < c->labels && k < c->labels; k++)
        total += in_lane[k] > 0 ? 0 : bounded_exp(now[k] + along * change[k] + absent);
    return total;
}

void calibrate_future(calibrator *c, const readout *r, const timing *t, forecast_lanes lanes) {
    const float *weights = r->weights[HEAD_FUTURE], *changes = weights + LABEL_INPUTS;
    float *now = c->logits, *change = now + c->labels, *in_lane = change + c->labels;
    if (!r->given[HEAD_FUTURE] || !t->horizon)
        return;
    weigh(c, weights, LABEL_POSTERIOR_LOG, biases_of(c, r, BIAS_FUTURE), now);
    weigh(c, changes, LABEL_POSTERIOR_LOG, NULL, change);
    memset(in_lane, 0, c->labels * sizeof *in_lane);
    for (size_t lane = 0; lane < lanes.count; lane++)
        in_lane[lanes.labels[lane]] = 1;
    float left_out_now = weight_left_out(c, weights, lanes, 0),
          left_out_then = weight_left_out(c, weights, lanes, 1);
    float growth = logf(left_out_then / left_out_now);
    int32_t points = (int32_t)((t->horizon + t->grid.step - 1) / t->grid.step + 1);
    float along[MOST_GRID_POINTS + 1], totals[MOST_GRID_POINTS + 1];
    for (int32_t point = 0; point < points; point++) {
        along[point] = MIN((float)point * (float)t->grid.step / (float)t->horizon, 1);
        totals[point] = left_out_now * expf(along[point] * growth);
    }
    const float by_log = weights[LABEL_ANSWER_LOG], by_log_change = changes[LABEL_ANSWER_LOG];
    const float by_answer = weights[LABEL_ANSWER], by_answer_change = changes[LABEL_ANSWER];
    for (size_t lane = 0; lane < lanes.count; lane++) {
        float *p = forecast_at(lanes, lane, 0);
        const float logit = now[lanes.labels[lane]], logit_change = change[lanes.labels[lane]];
        for (int32_t i = 0; i < points; i++)
            totals[i] += p[i] = bounded_exp(logit + along[i] * logit_change +
                                            (by_log + along[i] * by_log_change) * answer_log(p[i]) +
                                            (by_answer + along[i] * by_answer_change) * p[i]);
    }
    for (size_t lane = 0; lane < lanes.count; lane++)
        for (int32_t point = 0; point < points; point++)
            *forecast_at(lanes, lane, (size_t)point) /= totals[point];
}
