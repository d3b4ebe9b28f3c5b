#include "decode/timing.h"

#include <math.h>

static const duration default_action = {5, 5}, default_background = {2, 2};

/* A few actions run far over their usual time. Without a slow last phase, the decoder would
 * rather invent a second segment than believe it. */
static const double overtime_length = 0.7;

static double chance_of_overtime(double mean, double variance) {
    return fmin(fmax(variance / (2 * mean * mean), 0.02), 0.1);
}

/* An action whose duration varies widely begins with two phases of this many seconds. Otherwise a
 * skipped step would be explained more cheaply as one that took a single frame. */
static const double lead_seconds = 0.25;

/* Phase i lasts `frames` on average, and then goes `on` to the next or leaves. */
static void set_phase(chain *c, int i, double frames, double on) {
    double rate = fmin(1 / frames, 0.98);
    c->stay.at[i] = (float)(1 - rate);
    c->leave.at[i] = (float)(rate * (1 - on));
    if (on > 0)
        c->arrive.at[i + 1] = (float)(rate * on);
}

/* Matches the mean and, as far as the phases allow, the variance. n equal geometric phases have
 * (variance + mean) / mean^2 = 1 / n; between whole n, some skip the last (Tijms). Above 1, one
 * phase serves. A heavier tail would fit the background better, but lets it swallow whole actions.
 */
static void fit(chain *c, double mean, double variance, double lead_frames) {
    double spread = (variance + mean) / (mean * mean);
    int first = 0;
    for (; spread > 0.5 && lead_frames >= 1 && mean >= 8 * lead_frames && first < 2; first++)
        set_phase(c, first, lead_frames, 1);
    mean -= first * lead_frames;
    if (mean < 2 || spread >= 1) {
        set_phase(c, first, mean, 0);
        return;
    }
    double overtime_chance = chance_of_overtime(mean, variance);
    double overtime = overtime_length * mean, core = mean - overtime_chance * overtime;
    spread = (variance - 2 * overtime_chance * overtime * overtime + core) / (core * core);
    spread = fmin(fmax(spread, 1 / fmin(PHASES - 1 - first, floor(core))), 1);
    int n = (int)ceil(1 / spread - 1e-9);
    double early = (n * spread - sqrt(fmax(n * (1 + spread) - n * n * spread, 0))) / (1 + spread);
    early = n > 1 ? fmin(fmax(early, 0), 0.99) : 0;
    for (int i = 0; i < n; i++)
        set_phase(c, first + i, core / (n - early),
                  i == n - 1   ? overtime_chance / fmax(1 - early, 0.5)
                  : i == n - 2 ? 1 - early
                               : 1);
    set_phase(c, first + n, overtime, 0);
}

static void look_ahead(chain *c, size_t horizon) {
    float later = 0;
    for (int i = PHASES - 1; i >= 0; i--) {
        float on = i + 1 < PHASES ? c->arrive.at[i + 1] : 0;
        later = c->remaining.at[i] = (1 + on * later) / (1 - c->stay.at[i]);
    }
    for (size_t h = 0; h < horizon; h++)
        for (int i = 0; i < PHASES; i++)
            c->soon.at[i] = c->leave.at[i] + c->stay.at[i] * c->soon.at[i] +
                            (i + 1 < PHASES ? c->arrive.at[i + 1] * c->soon.at[i + 1] : 0);
}

/* Frames overlap in what they show, so each counts for less the more of them a second has. */
static double scale_at(const gep_model *model, const settings *s, double fps) {
    if (s->scale == 0)
        return fmin(2 / fps, 1);
    return model->scale_fps > 0 ? fmin(s->scale * model->scale_fps / fps, fmax(s->scale, 1))
                                : s->scale;
}

timing *timing_new(const gep_model *model, const settings *s, double fps) {
    size_t labels = model->labels.count;
    timing *t = calloc(1, sizeof *t + (labels + 1) * sizeof(chain));
    if (!t)
        return NULL;
    *t = (timing){.fps = fps,
                  .scale = (float)scale_at(model, s, fps),
                  .horizon = (size_t)lround(s->horizon * fps),
                  .lag = llround(ceil(s->lag * fps))};
    for (size_t k = 0; k < labels; k++) {
        duration d = model->durations[k];
        if (d.mean == 0 || s->plain)
            d = (int32_t)k == model_background(model) ? default_background : default_action;
        fit(&t->chains[k], fmin(d.mean * fps, 1e6), fmin(pow(d.deviation * fps, 2), 1e10),
            s->plain || (int32_t)k == model->background ? 0 : fmax(lead_seconds * fps, 1));
        for (int i = 0; i < PHASES; i++)
            t->chains[k].stay.at[i] = fminf(t->chains[k].stay.at[i], 1 - 1e-6F);
        look_ahead(&t->chains[k], MIN(t->horizon, (size_t)300));
    }
    t->chains[labels].leave.at[0] = t->chains[labels].soon.at[0] = 1;
    return t;
}

float timing_decay(const timing *t, double frames, double memory) {
    return expf((float)(-frames / (memory * t->fps)));
}

chain chain_hasten(const chain *c, float stride) {
    chain out = *c;
    for (int i = 0; i < PHASES; i++) {
        float rate = 1 - c->stay.at[i], factor = fmaxf(fminf(rate * stride, 0.98F) / rate, 1);
        out.stay.at[i] = 1 - rate * factor;
        out.leave.at[i] *= factor;
        if (i + 1 < PHASES)
            out.arrive.at[i + 1] *= factor;
    }
    return out;
}
