/* A recording's stretches come from a hidden Markov model, whose state is the person's latest step.
 * Each stretch is the next step, the same step again, a pause, or noise. The last two leave the
 * state as it is. Noise is drawn from a Polya urn, so a column that recurs gains the same whichever
 * label it is. A step whose column never leads is passed over, as one that the classifier cannot
 * see.
 *
 * Each column is also judged by where in a recording it leads, and by its share of the time. */
#include "present/order_likelihood.h"

#include "base/numeric.h"

#include <assert.h>

/* How well the classifier sees, and how closely people keep to the plan. */
typedef struct {
    double share;                              /* of users who have this */
    double next_step, same_step, pause, noise; /* shares of the stretches */
    double off_plan;                           /* the share of next steps that are any action */
    double begins_anywhere; /* the share of recordings that begin within a performance */
} conditions;

/* The likelihood is a mixture of these. Unless the classifier is clean, pauses are as erratic as it
 * is, so they are part of its noise. */
static const conditions clean = {0.2, 0.6, 0.03, 0.35, 0.02, 0.03, 0.1};
static const conditions noisy = {0.7, 0.6, 0.1, 0, 0.3, 0.15, 0.3};
/* The plan may hardly show in a recording or two, but it does in more. */
static const conditions erratic = {0.1, 0.15, 0.1, 0, 0.75, 0.3, 0.3};
enum { CONDITIONS = 3, MOST_ERRATIC = 2 };

/* The urn begins with so many balls. The background has the model's share of them, within bounds,
 * or the last figure if the model was not learned. */
static const double first_balls = 5, least_pause = 0.05, most_pause = 0.5, unknown_pause = 0.3;
/* The chance that the column of an action which is done leads at some time. */
static const double is_seen = 0.8;
/* The share of recordings that are one whole performance, and of their stretches that are anywhere
 * in it. */
static const double whole_performance = 0.5, any_place = 0.3;
/* The deviation of the logarithm of a column's share of the time, and the chance of any share. */
static const double share_spread = 0.7, any_share = 0.2;
/* A classifier repeats its errors, so beyond so many stretches their worth grows only with the
 * square root of their number. A written plan has not seen how people depart from it. */
static const double independent_if_learned = 40, independent_if_written = 20;

/* Silent steps are not passed over if that would take more steps than this. */
static const double most_passing = 1e7;

enum { MOST_STRETCHES = 1500 };

/* Only learning from timed videos gives a model the length of a performance. */
static bool is_learned(const gep_model *model) {
    return model->finish.mean > 0;
}

static double pause_share(const gep_model *model) {
    if (model->background < 0)
        return 0;
    return is_learned(model) ? fmin(fmax(model->pause, least_pause), most_pause) : unknown_pause;
}

bool order_likelihood_open(order_likelihood *l, const expectation *expected,
                           const stretch_array *found, double coverage) {
    const gep_model *model = expected->model;
    size_t labels = model->labels.count, silent = labels;
    assert(expected->actions > 0);
    *l = (order_likelihood){.expected = expected,
                            .stretches = found->at,
                            .count = MIN(found->count, (size_t)MOST_STRETCHES),
                            .labels = labels,
                            .coverage = coverage,
                            .any_action = NEW(double, labels),
                            .any_stretch = NEW(double, labels),
                            .leads = NEW(bool, labels),
                            .next = NEW(double, (labels + 1) * (labels + 1)),
                            .state = NEW(double, labels + 1),
                            .seen = NEW(double, labels),
                            .seconds = NEW(double, labels)};
    if (!(l->any_action && l->any_stretch && l->leads && l->next && l->state && l->seen &&
          l->seconds))
        return false;
    for (const stretch *s = l->stretches; s < l->stretches + l->count; s++) {
        silent -= !l->leads[s->column];
        l->leads[s->column] = true;
        l->recordings += s->is_first;
    }
    size_t forward_steps = CONDITIONS * l->count;
    double passing = (double)silent * (double)labels * (double)labels;
    l->passes_over = passing <= most_passing;
    l->work = (double)labels * (double)(forward_steps + labels) + (l->passes_over ? passing : 0);
    for (int32_t k = 0; (size_t)k < labels; k++) {
        if (k != model->background)
            l->any_action[k] = (expected->times[k] / expected->actions + 1 / (double)labels) / 2;
        l->any_stretch[k] = k == model->background ? pause_share(model)
                                                   : (1 - pause_share(model)) * l->any_action[k];
    }
    return true;
}

static double *next_after(const order_likelihood *l, size_t state) {
    return l->next + state * (l->labels + 1);
}

/* What would have led to this label leads on to what follows it. */
static void pass_over(const order_likelihood *l, size_t label) {
    double *onward = next_after(l, label), leaves = 1 - onward[label];
    onward[label] = 0;
    for (size_t state = 0; state <= l->labels; state++) {
        double *next = next_after(l, state), through = leaves > 0 ? next[label] / leaves : 0;
        next[label] = 0;
        for (size_t k = 0; through > 0 && k <= l->labels; k++)
            next[k] += through * onward[k];
    }
}

/* Fills `next`. Returns the log likelihood of the columns that never lead. */
static double by_silence(const order_likelihood *l, const int32_t *label_of) {
    const expectation *e = l->expected;
    double sum = 0;
    for (size_t k = 0; k <= l->labels; k++) {
        memcpy(next_after(l, k), k < l->labels ? e->follows + k * l->labels : e->first,
               l->labels * sizeof *l->next);
        next_after(l, k)[l->labels] = k < l->labels ? e->last[k] : 0;
    }
    for (size_t column = 0; column < l->labels; column++)
        if (!l->leads[column]) {
            if (l->passes_over)
                pass_over(l, (size_t)label_of[column]);
            sum += log(1 - is_seen * e->occurs[label_of[column]]);
        }
    return sum;
}

/* The chance that this label, or after the labels the end, follows the state. */
static double planned(const order_likelihood *l, size_t label) {
    double sum = 0;
    for (size_t k = 0; k <= l->labels; k++)
        sum += l->state[k] * next_after(l, k)[label];
    return fmin(sum, 1);
}

/* One step of the forward algorithm. Returns the chance of the stretch, given those before it. */
static double advance(const order_likelihood *l, const conditions *c, int32_t label,
                      double from_urn) {
    double as_next =
        (1 - c->off_plan) * planned(l, (size_t)label) + c->off_plan * l->any_action[label];
    double as_step = c->next_step * as_next + c->same_step * l->state[label];
    double as_other = c->noise * from_urn + c->pause * (label == l->expected->model->background);
    double chance = as_step + as_other, kept = as_other / chance;
    for (size_t k = 0; k <= l->labels; k++)
        l->state[k] *= kept;
    l->state[label] += as_step / chance;
    return chance;
}

static const stretch *recording_end(const order_likelihood *l, const stretch *first) {
    const stretch *end = first + 1;
    while (end < l->stretches + l->count && !end->is_first)
        end++;
    return end;
}

static double by_sequence(const order_likelihood *l, const conditions *c, const int32_t *label_of) {
    const expectation *e = l->expected;
    double sum = log(c->share);
    memset(l->seen, 0, l->labels * sizeof *l->seen);
    for (const stretch *s = l->stretches; s < l->stretches + l->count;) {
        for (size_t k = 0; k < l->labels; k++)
            l->state[k] = c->begins_anywhere * e->times[k] / e->actions;
        l->state[l->labels] = 1 - c->begins_anywhere;
        for (const stretch *end = recording_end(l, s); s < end; s++) {
            int32_t label = label_of[s->column];
            double from_urn = (l->seen[s->column] + first_balls * l->any_stretch[label]) /
                              ((double)(s - l->stretches) + first_balls);
            sum += log(advance(l, c, label, from_urn));
            l->seen[s->column]++;
        }
        /* A recording is as likely to be cut off anywhere as to end with a performance. */
        sum += log((planned(l, l->labels) + 1 / e->actions) / 2);
    }
    return sum;
}

static double by_places(const order_likelihood *l, const stretch *first, const stretch *end,
                        const int32_t *label_of, double length) {
    double sum = 0, elapsed = 0;
    for (const stretch *s = first; s < end; s++) {
        double density = expectation_place(l->expected, label_of[s->column],
                                           (elapsed + s->seconds / 2) / length);
        sum += log(any_place + (1 - any_place) * density) * s->seconds / l->seconds[s->column];
        elapsed += s->seconds;
    }
    return log_add(log(whole_performance) + sum, log(1 - whole_performance));
}

/* Shares of the time do not change with the rate, which may be wrong too. */
static double by_shares(const order_likelihood *l, const int32_t *label_of, double length) {
    double sum = 0;
    for (size_t column = 0; column < l->labels; column++) {
        if (l->seconds[column] == 0)
            continue;
        double usual = l->expected->shares[label_of[column]];
        double z = usual > 0 ? log(l->seconds[column] / length / usual) / share_spread : INFINITY;
        sum += log(any_share + (1 - any_share) * exp(-z * z / 2));
    }
    return sum;
}

static double by_timing(const order_likelihood *l, const int32_t *label_of) {
    double sum = 0;
    for (const stretch *first = l->stretches, *end; first < l->stretches + l->count; first = end) {
        end = recording_end(l, first);
        memset(l->seconds, 0, l->labels * sizeof *l->seconds);
        for (const stretch *s = first; s < end; s++)
            l->seconds[s->column] += s->seconds;
        double length = sum_of(l->seconds, l->labels);
        sum += by_places(l, first, end, label_of, length);
        if (l->expected->model->all_timed)
            sum += by_shares(l, label_of, length);
    }
    return sum;
}

double order_likelihood_of(const order_likelihood *l, const int32_t *label_of) {
    double independent =
        is_learned(l->expected->model) ? independent_if_learned : independent_if_written;
    double sum = by_silence(l, label_of);
    double mixture = by_sequence(l, &clean, label_of);
    mixture = log_add(mixture, by_sequence(l, &noisy, label_of));
    if (l->recordings <= MOST_ERRATIC)
        mixture = log_add(mixture, by_sequence(l, &erratic, label_of));
    sum += mixture + by_timing(l, label_of);
    /* A clip's few steps, with their errors, fit many orders by chance. */
    return sum * fmin(sqrt(independent / (double)l->count), fmin(l->coverage, 1));
}

void order_likelihood_free(order_likelihood *l) {
    free(l->any_action);
    free(l->any_stretch);
    free(l->leads);
    free(l->next);
    free(l->state);
    free(l->seen);
    free(l->seconds);
}
