#include "learn/descent.h"

#include <math.h>

static const double momentum_kept = 0.9, scale_kept = 0.99, least_scale = 1e-8;

/* The rate falls to 0 over this last share of the rounds, so that the weights come to rest. */
static const double falling_share = 0.4;

bool descent_begin(descent *d, size_t count, double rate, int rounds) {
    double *all = NEW(double, 4 * count);
    if (all)
        *d = (descent){.count = count,
                       .weights = all,
                       .gradient = all + count,
                       .momentum = all + 2 * count,
                       .scale = all + 3 * count,
                       .rate = rate,
                       .rounds = rounds};
    return all != NULL;
}

bool descent_step(descent *d) {
    double step = d->rate * fmin((d->rounds - d->round) / (falling_share * d->rounds), 1);
    for (size_t i = 0; i < d->count; i++) {
        d->momentum[i] += (1 - momentum_kept) * (d->gradient[i] - d->momentum[i]);
        d->scale[i] += (1 - scale_kept) * (d->gradient[i] * d->gradient[i] - d->scale[i]);
        d->weights[i] -= step * d->momentum[i] / (sqrt(d->scale[i]) + least_scale);
    }
    return ++d->round < d->rounds;
}
