#include "proto/cadence.h"

#include "base/array.h"

#include <math.h>

/* Frames come steadily if this share of their periods are within this factor of the median. The
 * others are gaps and bursts. */
static const double steady_share = 0.66, steady_factor = 1.6;

/* The stream's rate is changed when it is off by this factor, or by the second when the periods are
 * first all known. From the few periods before that, only a gross difference is clear. */
static const double off_factor = 1.15, first_off_factor = 1.04, gross_factor = 1.4;
enum { LEAST_PERIODS = 3, LOOK_INTERVAL = 8 };

/* A rate outside these is a `time` that is not in seconds, or a replay's wall clock. */
static const double least_rate = 0.1, greatest_rate = 1000;

/* Arrivals are counted in windows of at least this length, and so many must agree within a factor.
 * A rate over `fastest_camera` is a replay. */
static const double window_seconds = 1.5, window_frames = 3, window_factor = 1.2;
static const double noticeable_factor = 1.4, fastest_camera = 250;
enum { STEADY_WINDOWS = 3 };

static bool within(double a, double b, double factor) {
    return a <= b * factor && b <= a * factor;
}

static int by_value(const void *a, const void *b) {
    return ORDER(*(const float *)a, *(const float *)b);
}

/* 0 if the periods are not steady. */
static double steady_rate(const cadence *c) {
    float sorted[CADENCE_PERIODS];
    size_t count = MIN(c->count, (size_t)CADENCE_PERIODS);
    memcpy(sorted, c->periods, sizeof sorted);
    sort_items(sorted, count, sizeof *sorted, by_value);
    double seconds = 0, frames = 0;
    for (size_t i = 0; i < count; i++)
        if (within(sorted[i], sorted[count / 2], steady_factor)) {
            seconds += sorted[i];
            frames++;
        }
    return frames >= steady_share * (double)count && seconds > 0 ? frames / seconds : 0;
}

/* Few digits, so that streams can share the tables that each rate needs. */
static double rounded(double rate) {
    double per_digit = pow(10, (rate < 2 ? 2 : 1) - floor(log10(rate)));
    return round(rate * per_digit) / per_digit;
}

double cadence_follow(cadence *c, double period, double fps) {
    c->periods[c->count++ % CADENCE_PERIODS] = (float)period;
    c->confirmed |= within(period * fps, 1, gross_factor);
    if (c->count < LEAST_PERIODS || (c->confirmed && c->count % LOOK_INTERVAL))
        return fps;
    double rate = steady_rate(c);
    double tolerance = c->count < CADENCE_PERIODS    ? gross_factor
                       : c->count == CADENCE_PERIODS ? first_off_factor
                                                     : off_factor;
    c->confirmed |= rate > 0 || c->count >= CADENCE_PERIODS;
    return rate >= least_rate && rate <= greatest_rate && !within(rate, fps, tolerance)
               ? rounded(rate)
               : fps;
}

double arrivals_note(arrivals *a, double now, double fps) {
    if (a->since == 0) {
        a->since = now;
        return 0;
    }
    if (++a->frames < window_frames || now - a->since < window_seconds)
        return 0;
    double rate = a->frames / (now - a->since);
    *a = (arrivals){
        .since = now,
        .rate = rate,
        .steady = within(rate, a->rate, window_factor) ? MIN(a->steady + 1, STEADY_WINDOWS) : 1};
    return a->steady == STEADY_WINDOWS && rate <= fastest_camera &&
                   !within(rate, fps, noticeable_factor)
               ? rate
               : 0;
}
