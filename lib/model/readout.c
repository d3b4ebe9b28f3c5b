#include "model/readout.h"

#include <math.h>

/* A probability counts as no nearer to 0 or 1 than this. */
static const double margin = 0.005;

#define HEAD_ROW(constant, name, count) {name, count},
static const struct {
    const char *name;
    size_t size;
} heads[HEADS] = {READOUT_HEADS(HEAD_ROW)};

const char *readout_head_name(readout_head head) {
    return heads[head].name;
}

size_t readout_head_size(readout_head head) {
    return heads[head].size;
}

float readout_dot(const float *weights, const float *inputs, size_t count) {
    float sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += weights[i] * inputs[i];
    return sum;
}

float readout_logit(double p) {
    return logf((float)((fmax(p, 0) + margin) / (fmax(1 - p, 0) + margin)));
}

double readout_logistic(float logit) {
    return 1 / (1 + expf(-logit));
}

void readout_describe_segment(double posterior, double seconds, double usual, bool pause,
                              float inputs[SEGMENT_INPUTS]) {
    inputs[SEGMENT_CONSTANT] = 1;
    inputs[SEGMENT_POSTERIOR] = readout_logit(posterior);
    inputs[SEGMENT_LENGTH] = usual > 0 && !pause ? (float)fabs(log(seconds / usual)) : 0;
    inputs[SEGMENT_IS_PAUSE] = pause;
}
