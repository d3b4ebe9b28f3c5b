#include "learn/statistics.h"

#include "base/numeric.h"
#include "base/quote.h"

/* A label's spread is drawn toward that of all the actions as if by `prior_examples` more examples,
 * and that toward a typical one as if by `typical_examples`. */
static const double prior_examples = 2, typical_examples = 0.5, typical_log_variance = 0.25;
static const double least_share = 0.02;

/* Some segments' lengths in seconds, and their logarithms. */
typedef struct {
    double count, seconds, logs, squares;
} lengths;

static lengths lengths_of(const dataset *d, int32_t label, bool every_action) {
    lengths sum = {0};
    for (const example *e = d->at; d->timed && e < array_end(d); e++)
        for (const span *s = e->spans->at; s < array_end(e->spans); s++) {
            if (every_action ? s->label == d->background : s->label != label)
                continue;
            double seconds = (double)(s->end - s->start) / d->fps;
            sum.count++;
            sum.seconds += seconds;
            sum.logs += log(seconds);
            sum.squares += log(seconds) * log(seconds);
        }
    return sum;
}

static double scatter_of(lengths l) {
    return l.count > 0 ? fmax(l.squares - l.logs * l.logs / l.count, 0) : 0;
}

/* The variance of an action's logarithmic length. If no action comes twice, that between the
 * actions is all there is to go by, and is no less. */
static double usual_variance(const dataset *d) {
    double scatter = 0, freedom = 0;
    for (int32_t k = 0; (size_t)k < d->labels->count; k++) {
        lengths l = k == d->background ? (lengths){0} : lengths_of(d, k, false);
        scatter += scatter_of(l);
        freedom += fmax(l.count - 1, 0);
    }
    if (freedom == 0) {
        lengths all = lengths_of(d, -1, true);
        freedom = fmax(all.count - 1, 0);
        scatter = fmin(scatter_of(all), freedom * typical_log_variance);
    }
    return (scatter + typical_examples * typical_log_variance) / (freedom + typical_examples);
}

/* The segments' own mean, and the deviation of the log-normal law that has their spread. */
static duration fit_duration(lengths l, double usual) {
    if (l.count == 0)
        return (duration){0, 0};
    double variance = (scatter_of(l) + prior_examples * usual) / (l.count - 1 + prior_examples);
    double mean = l.seconds / l.count;
    return (duration){mean, mean * sqrt(expm1(variance))};
}

static double chance_of_pause(const dataset *d) {
    double pauses = 0.5, joints = 1;
    for (const example *e = d->at; e < array_end(d); e++) {
        joints += e->actions.count ? (double)e->actions.count - 1 : 0;
        for (size_t i = 1; i + 1 < e->spans->count; i++)
            pauses += e->spans->at[i].label == d->background;
    }
    return d->timed || pauses > 1 ? fmin(pauses / joints, 1) : 0.5;
}

void write_durations(const learning_options *l, const dataset *d, text *out) {
    if (d->background >= 0) {
        text_put(out, "%background ");
        quote_word(out, d->labels->at[d->background]);
        text_format(out, " %.3g\n", chance_of_pause(d));
    }
    double usual = usual_variance(d);
    for (int32_t k = 0; (size_t)k < d->labels->count; k++) {
        bool action = k != d->background;
        duration fitted = l->durations && l->durations[k].mean > 0
                              ? l->durations[k]
                              : fit_duration(lengths_of(d, k, false), usual);
        if (action && (l->no_durations || fitted.mean == 0))
            fitted = fit_duration(lengths_of(d, k, true), usual);
        if (action && l->no_durations)
            fitted.deviation = fitted.mean;
        if (fitted.mean == 0)
            continue;
        text_put(out, "%duration ");
        quote_word(out, d->labels->at[k]);
        text_format(out, " %.4g %.4g\n", fmin(fitted.mean, 1e6), fmin(fitted.deviation, 1e6));
    }
}

double *count_confusions(const dataset *d) {
    size_t n = d->labels->count;
    double *shares = NEW(double, n *n);
    for (const example *e = d->at; shares && e < array_end(d); e++)
        for (const span *s = e->spans->at; s < array_end(e->spans); s++)
            for (size_t f = (size_t)s->start; f < MIN((size_t)s->end, e->frames); f++)
                for (size_t said = 0; said < n; said++)
                    shares[said * n + (size_t)s->label] += e->probs[f * n + said];
    for (size_t said = 0; shares && said < n; said++)
        normalize(shares + said * n, n);
    return shares;
}

void write_confusions(const names *labels, const double *shares, double weight, text *out) {
    size_t n = labels->count;
    for (size_t said = 0; weight > 0 && said < n; said++) {
        bool begun = false;
        for (size_t meant = 0; meant < n; meant++) {
            if (meant == said || shares[said * n + meant] < least_share)
                continue;
            if (!begun) {
                text_put(out, "%confusion ");
                quote_word(out, labels->at[said]);
            }
            begun = true;
            text_put(out, "  ");
            quote_word(out, labels->at[meant]);
            text_format(out, " %.4g", floor(weight * shares[said * n + meant] * 1e4) / 1e4);
        }
        text_put(out, begun ? "\n" : "");
    }
}
