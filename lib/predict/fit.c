#include "predict/fit.h"

#include <math.h>

/* The mean seconds until noise begins, and until it ends. */
static const double seconds_of_order = 120, seconds_of_noise = 10;

/* Under noise, a frame's label is the classifier's choice this often, and else a blind guess. */
static const double choice_share = 0.25;

/* A blank frame fits any order as well as none. This bonus, for each independent observation, lets
 * a run of them count as noise. */
static const double noise_bonus = 0.25;

/* The frame is weighed without its onset term, which is mostly jitter and would look like noise. So
 * each hypothesis's share of the likelihood has its emission exchanged. */
double noise_after(double noise, const search *s, const float *emission, const float *lasting,
                   float scale) {
    double mean_emission = 0, ordered = s->hypotheses.at[0].label == NO_LABEL;
    for (size_t k = 0; k < s->network->labels; k++)
        mean_emission += lasting[k];
    mean_emission /= (double)s->network->labels;
    for (const hypothesis *h = s->hypotheses.at; h < array_end(&s->hypotheses); h++)
        if (h->label != NO_LABEL)
            ordered += s->likelihood * h->mass * lasting[h->label] / emission[h->label];
    double fps = s->timing->fps;
    double begins = 1 / (1 + seconds_of_order * fps), ends = 1 / (1 + seconds_of_noise * fps);
    double prior = noise * (1 - ends) + (1 - noise) * begins;
    double likelihood =
        (choice_share + (1 - choice_share) * mean_emission) * (1 + noise_bonus * fmin(scale, 1));
    return prior * likelihood / (prior * likelihood + (1 - prior) * ordered);
}

double fit_of(const search *s, double noise) {
    double off_grammar = 0;
    for (const hypothesis *h = s->hypotheses.at; h < array_end(&s->hypotheses); h++)
        off_grammar += h->mass * h->off_grammar;
    return fmin(fmax(1 - off_grammar, 0), 1) * (1 - noise);
}
