#include "model/timing.h"

#include <math.h>

/* Unless it is stated, a pause takes this share of a step's time. */
static const double pause_share = 0.4;

/* Longer means count as this many frames, so that a float can still count a segment's age. */
static const double longest_mean = 1e6;

/* A forecast is worked out at most this often, and drawn straight between those points. */
enum { POINTS_PER_SECOND = 5, LEAST_POINTS = 16 };

static forecast_grid grid_for(size_t frames, double seconds) {
    size_t most = (size_t)fmin(fmax(seconds * POINTS_PER_SECOND, LEAST_POINTS), MOST_GRID_POINTS);
    size_t step = MAX((frames + most - 1) / most, (size_t)1);
    size_t blocks = (frames + GRID_BLOCK * step - 1) / (GRID_BLOCK * step);
    return (forecast_grid){.points = GRID_BLOCK * blocks, .step = step};
}

static duration_law law_of(const gep_model *model, const settings *s, int32_t label,
                           const timing *t) {
    double fps = t->fps;
    if (s->plain)
        return duration_law_memoryless(DEFAULT_ACTION_SECONDS * fps);
    duration d = model->durations[label];
    if (d.mean == 0)
        d.mean = d.deviation = (label == model->background ? pause_share : 1) * t->step_seconds;
    double mean = fmin(d.mean * fps, longest_mean);
    return duration_law_of(mean, mean * d.deviation / d.mean);
}

static bool same_law(const duration_law *a, const duration_law *b) {
    return a->usual == b->usual && a->sigma == b->sigma && a->overtime_from == b->overtime_from &&
           a->overtime_mean == b->overtime_mean;
}

/* Labels with one distribution share a table. NULL when memory runs out. */
static const duration_table *table_for(timing *t, const duration_law *law) {
    for (size_t i = 0; law && i < t->tables.count; i++)
        if (same_law(&t->tables.at[i]->law, law))
            return t->tables.at[i];
    duration_table *made =
        array_reserve(&t->tables, t->tables.count + 1) ? duration_table_new(law, t->grid) : NULL;
    if (made)
        t->tables.at[t->tables.count++] = made;
    return made;
}

static void look_ahead(timing *t, int32_t background) {
    const duration_table *pause = timing_durations(t, background);
    for (size_t i = 0; i < t->tables.count; i++)
        duration_table_look_ahead(t->tables.at[i], pause, (double)t->horizon);
    for (size_t i = 0; background != NO_LABEL && i < PAUSE_LENGTHS; i++)
        t->pause_lengths[i] =
            (float)duration_quantile(&pause->law, ((double)i + 0.5) / PAUSE_LENGTHS);
}

timing *timing_new(const gep_model *model, const settings *s, double fps, double step_seconds) {
    size_t labels = model->labels.count, horizon = settings_horizon(s, fps);
    timing *t = calloc(1, sizeof *t + (labels + 1) * sizeof(duration_table *));
    if (!t)
        return NULL;
    *t = (timing){.fps = fps,
                  .step_seconds = step_seconds,
                  .horizon = horizon,
                  .grid = grid_for(horizon, s->horizon)};
    bool ok = (t->by_label[0] = table_for(t, NULL)) != NULL;
    for (int32_t k = 0; ok && (size_t)k < labels; k++) {
        duration_law law = law_of(model, s, k, t);
        ok = (t->by_label[k + 1] = table_for(t, &law)) != NULL;
    }
    if (ok) {
        look_ahead(t, model_background(model));
        return t;
    }
    timing_free(t);
    return NULL;
}

void timing_free(timing *t) {
    if (!t)
        return;
    for (size_t i = 0; i < t->tables.count; i++)
        free(t->tables.at[i]);
    array_free(&t->tables);
    free(t);
}

float timing_decay(const timing *t, double frames, double memory) {
    return expf((float)(-frames / (memory * t->fps)));
}
