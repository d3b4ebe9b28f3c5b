#include "present/expectation.h"

#include "base/fail.h"
#include "base/numeric.h"
#include "base/random.h"
#include "model/walk.h"

/* Drawing stops after so many performances or actions in all. One is cut off at the third. */
enum { PERFORMANCES = 300, ALL_ACTIONS = 10000, LONGEST = 500 };

/* An action's place in a performance is blurred by this share of it, since durations vary. */
static const double place_spread = 0.12;

typedef struct {
    walk walk;
    uint64_t seed;
    bool *seen;               /* by label, in the latest performance */
    int32_t actions[LONGEST]; /* of that */
    size_t count;
    double timed; /* performances that had an action with a stated duration */
} drawing;

/* A label, or the number of labels for the end. */
static size_t draw_next(const walk *w, uint64_t *seed) {
    size_t labels = w->model->labels.count, k = 0;
    double left = random_unit(seed) * sum_of(w->next, labels + 1);
    while (k < labels && (left -= w->next[k]) >= 0)
        k++;
    return k;
}

/* Performances may follow each other, so the end leads to the start. */
static gep_status add_performance(expectation *e, drawing *d, gep_error *error) {
    size_t labels = e->model->labels.count;
    walk *w = &d->walk;
    memset(d->seen, 0, labels * sizeof *d->seen);
    walk_restart(w);
    d->count = 0;
    for (size_t k; d->count < LONGEST && (k = draw_next(w, &d->seed)) < labels;) {
        TRY(walk_take(w, (int32_t)k, error));
        d->actions[d->count++] = (int32_t)k;
        e->actions++;
        e->times[k]++;
        e->occurs[k] += !d->seen[k];
        e->last[k] += w->next[labels];
        d->seen[k] = true;
        for (size_t next = 0; next < labels; next++)
            e->follows[k * labels + next] += w->next[next] + w->next[labels] * e->first[next];
    }
    return GEP_OK;
}

static double seconds_of(const expectation *e, int32_t label) {
    return model_usual_seconds(e->model, label, e->model->step_seconds);
}

static void add_timing(expectation *e, drawing *d) {
    const gep_model *model = e->model;
    double length = 0, stated = 0, elapsed = 0;
    double pause = model->background < 0 ? 0 : model->pause * seconds_of(e, model->background);
    for (size_t i = 0; i < d->count; i++) {
        length += seconds_of(e, d->actions[i]) + pause;
        stated += model->durations[d->actions[i]].mean;
    }
    for (size_t i = 0; i < d->count; i++) {
        size_t label = (size_t)d->actions[i];
        double seconds = seconds_of(e, d->actions[i]), middle = elapsed + (seconds + pause) / 2;
        for (size_t part = 0; part < PLACES; part++) {
            double z = (((double)part + 0.5) / PLACES - middle / length) / place_spread;
            e->places[label * PLACES + part] += exp(-z * z / 2);
        }
        e->shares[label] += seconds / length;
        if (model->background >= 0)
            e->shares[model->background] += pause / length;
        elapsed += seconds + pause;
    }
    if (stated == 0)
        return;
    d->timed++;
    e->log_seconds += log(stated);
    e->log_variance += log(stated) * log(stated);
}

static void take_means(expectation *e, double drawn, double timed) {
    size_t labels = e->model->labels.count;
    for (size_t k = 0; k < labels; k++) {
        for (size_t next = 0; e->times[k] > 0 && next < labels; next++)
            e->follows[k * labels + next] /= e->times[k];
        normalize(e->places + k * PLACES, PLACES);
        e->shares[k] /= e->occurs[k] > 0 ? e->occurs[k] : drawn;
        e->last[k] /= fmax(e->times[k], 1);
        e->times[k] /= drawn;
        e->occurs[k] /= drawn;
    }
    e->actions /= drawn;
    e->log_seconds /= fmax(timed, 1);
    e->log_variance = fmax(e->log_variance / fmax(timed, 1) - e->log_seconds * e->log_seconds, 0);
}

gep_status expectation_find(const gep_model *model, expectation *out, gep_error *error) {
    size_t labels = model->labels.count;
    *out = (expectation){.model = model,
                         .times = NEW(double, labels),
                         .occurs = NEW(double, labels),
                         .follows = NEW(double, labels *labels),
                         .first = NEW(double, labels),
                         .last = NEW(double, labels),
                         .places = NEW(double, labels *PLACES),
                         .shares = NEW(double, labels)};
    int drawn = 0;
    drawing d = {.seed = 1, .seen = NEW(bool, labels)};
    gep_status status = walk_open(&d.walk, model, error);
    if (!status && !(out->times && out->occurs && out->follows && out->first && out->last &&
                     out->places && out->shares && d.seen))
        status = FAIL_MEMORY(error);
    if (!status)
        memcpy(out->first, d.walk.next, labels * sizeof *out->first);
    for (; !status && drawn < PERFORMANCES && out->actions < ALL_ACTIONS; drawn++) {
        status = add_performance(out, &d, error);
        add_timing(out, &d);
    }
    if (!status)
        take_means(out, drawn, d.timed);
    walk_free(&d.walk);
    free(d.seen);
    return status;
}

double expectation_place(const expectation *e, int32_t label, double share) {
    size_t part = MIN((size_t)(share * PLACES), (size_t)PLACES - 1);
    return e->times[label] > 0 ? e->places[(size_t)label * PLACES + part] * PLACES : 1;
}

void expectation_free(expectation *e) {
    free(e->times);
    free(e->occurs);
    free(e->follows);
    free(e->first);
    free(e->last);
    free(e->places);
    free(e->shares);
}
