#include "check/ticks.h"

#include "base/vector_math.h"

#include <math.h>

/* A usual action lasts so many ticks, unless that would make a tick briefer than so many seconds.
 */
static const double ticks_in_action = 7, least_tick_seconds = 0.25;
/* A label's usual logarithm is a mean over about so many ticks, and this share of it is taken off.
 * A classifier's liking for a label in one video then says little. */
static const float remembered_ticks = 30, adapt = 0.9F;
/* Added to a tick's mean probability. */
static const float least_probability = 1e-4F;
/* Keeps products of emissions out of the slow denormal range. */
static const float least_log_emission = -20;

static double frames_in_tick(const gep_model *model, double fps) {
    return fmax(1, round(fps * fmax(model->step_seconds / ticks_in_action, least_tick_seconds)));
}

double tick_seconds(const gep_model *model, double fps) {
    return frames_in_tick(model, fps) / fps;
}

bool ticks_begin(ticks *t, size_t labels) {
    *t = (ticks){.labels = labels, .sums = NEW(float, labels), .usual = NEW(float, labels)};
    return t->sums && t->usual;
}

void ticks_free(ticks *t) {
    free(t->sums);
    free(t->usual);
    array_free(&t->ends);
    array_free(&t->emissions);
    *t = (ticks){0};
}

/* The model's own `scale` applies, since it was tuned for this classifier. */
static void weigh_labels(ticks *t, const gep_model *model, double fps, float *emissions) {
    double scale_fps = model->scale_fps > 0 ? model->scale_fps : fps;
    float scale = (float)(model->settings.scale * scale_fps * tick_seconds(model, fps));
    for (size_t k = 0; k < t->labels; k++) {
        float log_p = vector_log(t->sums[k] / (float)t->frames + least_probability);
        t->usual[k] += (log_p - t->usual[k]) / remembered_ticks;
        emissions[k] = scale * (log_p - adapt * t->usual[k]);
    }
    vector_exp_relative(emissions, t->labels, least_log_emission);
}

static void drop_oldest(ticks *t) {
    array_drop_front(&t->ends, 1);
    array_drop_front(&t->emissions, t->labels);
    t->taken -= t->taken > 0;
}

bool ticks_observe(ticks *t, const gep_model *model, double fps, int64_t frame,
                   const double *probs) {
    for (size_t k = 0; k < t->labels; k++)
        t->sums[k] += (float)probs[k];
    if ((double)++t->frames < frames_in_tick(model, fps))
        return true;
    if (t->ends.count == KEPT_TICKS)
        drop_oldest(t);
    if (!array_reserve(&t->emissions, t->emissions.count + t->labels) ||
        !array_push(&t->ends, frame + 1))
        return false;
    weigh_labels(t, model, fps, t->emissions.at + t->emissions.count);
    t->emissions.count += t->labels;
    memset(t->sums, 0, t->labels * sizeof *t->sums);
    t->frames = 0;
    return true;
}

const float *ticks_next(ticks *t, int64_t until) {
    if (t->taken == t->ends.count || t->ends.at[t->taken] > until)
        return NULL;
    return t->emissions.at + t->taken++ * t->labels;
}

void ticks_rewind(ticks *t, int64_t frame) {
    t->taken = 0;
    while (t->taken < t->ends.count && t->ends.at[t->taken] <= frame)
        t->taken++;
}

void archive_ticks(archive *a, ticks *t, int64_t last_frame) {
    ARCHIVE_COUNT(a, t->frames);
    archive_floats(a, t->sums, t->labels, 0, ARCHIVE_CHANCE_MAX * (double)t->frames);
    archive_floats(a, t->usual, t->labels, 2 * logf(least_probability), 1);
    ARCHIVE_ARRAY(a, &t->ends, KEPT_TICKS);
    for (int64_t *end = t->ends.at; end < array_end(&t->ends); end++)
        ARCHIVE_INT(a, *end, 0, last_frame);
    ARCHIVE_ARRAY(a, &t->emissions, t->ends.count * t->labels);
    if (archive_require(a, t->emissions.count == t->ends.count * t->labels))
        archive_floats(a, t->emissions.at, t->emissions.count, expf(least_log_emission) / 2,
                       ARCHIVE_CHANCE_MAX);
    ARCHIVE_INT(a, t->taken, 0, t->ends.count);
}
