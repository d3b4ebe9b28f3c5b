#include "model/finish.h"

#include <math.h>

static const double least_variance = 1e-4;

/* A logistic law stands in for the normal one, since its tail has a closed inverse. With
 * S(z) = 1 / (1 + e^z), half of the tail beyond z lies beyond ln(1 + 2 e^z). */
double lognormal_rest(double mean, double deviation, double age) {
    static const double logistic_scale = 1 / 1.702, far_out = 30;
    double variance = fmax(log1p(deviation * deviation / (mean * mean)), least_variance);
    double middle = log(mean) - variance / 2, scale = logistic_scale * sqrt(variance);
    double z = age > 0 ? (log(age) - middle) / scale : -far_out;
    double halved = z > far_out ? z + M_LN2 : log1p(2 * exp(z));
    return fmax(exp(middle + scale * halved) - age, 0);
}

void finish_combine(const finish_weights *w, const double inputs[FINISH_INPUTS],
                    double left[FINISH_PERCENTILES]) {
    for (int i = 0; i < FINISH_PERCENTILES; i++) {
        double sum = 0;
        for (int k = 0; k < FINISH_INPUTS; k++)
            sum += w->weights[i][k] * inputs[k];
        left[i] = fmax(sum, 0);
    }
    left[0] = fmin(left[0], left[1]);
    left[2] = fmax(left[2], left[1]);
}
