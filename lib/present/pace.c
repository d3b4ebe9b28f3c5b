/* A Bayes factor for a wrong rate. The recordings have a pace: the logarithm of how many times as
 * long as expected their steps take. With the right rate that is normal around 0, as people differ.
 * With a wrong one it is uniform over a wide range.
 *
 * Two things measure the pace. The length of a performance is precise, unless the person did many
 * rounds or only a part. The length of each decoded step is not misled by those, but the decoder
 * pulls it towards what it expects. So the recordings are decoded twice, at their own rate and at
 * the one that their lengths suggest, and a pace must explain both. */
#include "present/pace.h"

#include "base/fail.h"
#include "base/numeric.h"
#include "eval/evaluate.h"

#include <float.h>

/* Deviations of the pace: that which all recordings share, and that of each one. */
static const double shared_spread = 0.15, own_spread = 0.2;
/* A wrong rate is off by a factor between these. */
static const double least_factor = 1.5, greatest_factor = 40;
/* The chance of an unusual number of steps, and the variance of their log length then. */
static const double unusual_count = 0.015, unusual_variance = 1;
/* Decoded steps show this share of the pace, give or take the second. */
static const double shown_share = 0.6, shown_spread = 0.25;
/* What decoding adds to the variance of a step's log duration. */
static const double decoding_variance = 0.1;
/* The decoder's errors that all steps share, as a share of one step's deviation. */
static const double shared_error = 0.3;
/* A duration that is stated with no deviation has this share of its mean for one. */
static const double usual_deviation = 0.5;
/* Paces are tried at this distance. */
static const double pace_grid = 0.02;
/* The rates that a stream takes. */
static const double least_fps = 0.01, greatest_fps = 1000;

/* Of the logarithm of a label's duration. */
static double log_variance_of(const duration *stated) {
    double share = stated->deviation > 0 ? stated->deviation / stated->mean : usual_deviation;
    return log1p(share * share);
}

/* Sums over the recordings, decoded at e^`pace` times their rates. */
typedef struct {
    const expectation *expected;
    double pace;
    double coverage; /* the mean of the recordings' */
    double recordings, performances;
    double log_lengths; /* by recording: ln(its seconds / those of as many usual performances) */
    double steps;
    double log_steps; /* by step: ln(its seconds / the median), times its weight, */
    double weights;   /* which is the inverse of that logarithm's variance */
} measures;

/* Sums over one recording. */
typedef struct {
    double fps, seconds, performances;
} decoded;

static void take_events(measures *m, gep_stream *stream, decoded *d) {
    const gep_model *model = m->expected->model;
    for (const gep_event *e; (e = gep_stream_next_event(stream));) {
        d->performances += e->episode && e->episode->complete;
        int32_t label = e->segment ? e->segment->label : -1;
        if (label < 0 || label == model->background || model->durations[label].mean == 0)
            continue;
        double seconds = (double)(e->segment->end - e->segment->start) / d->fps;
        double variance = log_variance_of(&model->durations[label]);
        double weight = 1 / (variance + decoding_variance);
        d->seconds += seconds;
        m->steps++;
        m->log_steps += weight * (log(seconds / model->durations[label].mean) + variance / 2);
        m->weights += weight;
    }
}

static gep_status decode(measures *m, gep_decoder *decoder, const example *e, decoded *d,
                         gep_error *error) {
    size_t labels = m->expected->model->labels.count;
    gep_stream *stream = NULL;
    gep_status status = gep_stream_new(decoder, d->fps, &stream, error);
    for (size_t t = 0; !status && t < e->frames; t++) {
        const gep_prediction *prediction = NULL;
        status = gep_stream_push(stream, e->probs + t * labels, labels, &prediction, error);
        take_events(m, stream, d);
    }
    if (!status && !(status = gep_stream_close(stream, GEP_REASON_END, error)))
        take_events(m, stream, d);
    gep_stream_free(stream);
    /* A model that allows no departure may refuse the frames. Its parse says so itself. */
    return status == GEP_ERROR_IMPOSSIBLE ? GEP_OK : status;
}

static gep_status measure(measures *m, const dataset *recordings, const double *rates,
                          gep_error *error) {
    gep_decoder *decoder = NULL;
    gep_status status = example_decoder(m->expected->model, &decoder, error);
    for (size_t i = 0; !status && i < recordings->count; i++) {
        decoded d = {.fps = fmin(fmax(rates[i] * exp(m->pace), least_fps), greatest_fps)};
        status = decode(m, decoder, &recordings->at[i], &d, error);
        if (d.seconds == 0)
            continue;
        m->recordings++;
        m->performances += fmax(d.performances, 1);
        m->log_lengths += log(d.seconds / fmax(d.performances, 1)) - m->expected->log_seconds;
    }
    gep_decoder_free(decoder);
    return status;
}

static double normal_density(double distance, double variance) {
    return exp(-distance * distance / (2 * variance)) / sqrt(2 * M_PI * variance);
}

/* Close to Student's, whose long tails allow for a gross error in one of few steps. */
static double student_density(double distance, double variance, double freedom) {
    return pow(1 + distance * distance / (freedom * variance), -(freedom + 1) / 2) /
           sqrt(2 * M_PI * variance);
}

/* A learned model has seen how long performances take. Its drawn ones vary far more. */
static double log_length_variance(const expectation *e) {
    const finish_weights *seen = &e->model->finish;
    if (seen->mean == 0)
        return e->log_variance;
    return log1p(pow(seen->deviation / seen->mean, 2)) - own_spread * own_spread;
}

/* If only some actions have durations, the length says nothing that their steps do not. At a rate
 * that is too high the decoder misses steps, so they are counted in `fuller`. */
static double by_lengths(const measures *m, const measures *fuller, double tried) {
    if (!m->expected->model->all_timed)
        return 1;
    double distance = m->log_lengths / m->recordings - tried;
    double variance = fmax(log_length_variance(m->expected) / m->performances, 1 / fuller->weights);
    /* Whole performances often have a coverage a little under 1, and seldom far under it. */
    double whole = (1 - unusual_count) * (1 - pow(1 - m->coverage, 2));
    return whole * student_density(distance, variance, fuller->steps) +
           (1 - whole) * normal_density(distance - log(m->coverage), unusual_variance);
}

static double by_steps(const measures *m, double tried) {
    if (m->steps == 0)
        return 1;
    double beyond = tried - m->pace, distance = m->log_steps / m->weights - shown_share * beyond;
    double variance =
        (1 + shared_error * shared_error * m->steps) / m->weights + pow(shown_spread * beyond, 2);
    return student_density(distance, variance, m->steps);
}

static pace weigh(const measures *stated, const measures *suggested) {
    double variance = shared_spread * shared_spread + own_spread * own_spread / stated->recordings;
    double wrong_density = 1 / (2 * log(greatest_factor / least_factor));
    double right = DBL_MIN, wrong = 0, best = 0, ratio = 1;
    const measures *fuller = suggested->steps > stated->steps ? suggested : stated;
    int last = (int)(log(greatest_factor) / pace_grid);
    for (int i = -last; i <= last; i++) {
        double tried = i * pace_grid;
        double likelihood = by_lengths(stated, fuller, tried) * by_steps(stated, tried) *
                            by_steps(suggested, tried);
        right += likelihood * normal_density(tried, variance);
        if (fabs(tried) >= log(least_factor))
            wrong += likelihood * wrong_density;
        if (likelihood > best) {
            best = likelihood;
            ratio = exp(tried);
        }
    }
    return (pace){ratio, log(wrong) - log(right)};
}

gep_status pace_find(const expectation *expected, const dataset *recordings, const double *rates,
                     double coverage, pace *out, gep_error *error) {
    measures stated = {.expected = expected, .coverage = coverage / (double)recordings->count};
    *out = (pace){1, -INFINITY};
    TRY(measure(&stated, recordings, rates, error));
    if (stated.recordings == 0)
        return GEP_OK;
    measures suggested = {.expected = expected, .pace = stated.log_lengths / stated.recordings};
    TRY(measure(&suggested, recordings, rates, error));
    *out = weigh(&stated, &suggested);
    return GEP_OK;
}
