#include "present/expectation.h"

#include "base/fail.h"
#include "base/numeric.h"
#include "base/random.h"
#include "model/walk.h"

/* Drawing stops after so many performances or actions in all. One is cut off at the third. */
enum { PERFORMANCES = 300, ALL_ACTIONS = 10000, LONGEST = 500 };

/* A label, or the number of labels for the end. */
static size_t draw_next(const walk *w, uint64_t *seed) {
    size_t labels = w->model->labels.count, k = 0;
    double left = random_unit(seed) * sum_of(w->next, labels + 1);
    while (k < labels && (left -= w->next[k]) >= 0)
        k++;
    return k;
}

/* Performances may follow each other, so the end leads to the start. */
static gep_status add_performance(expectation *e, walk *w, uint64_t *seed, bool *seen,
                                  gep_error *error) {
    size_t labels = e->model->labels.count;
    memset(seen, 0, labels * sizeof *seen);
    walk_restart(w);
    for (size_t n = 0, k; n < LONGEST && (k = draw_next(w, seed)) < labels; n++) {
        TRY(walk_take(w, (int32_t)k, error));
        e->actions++;
        e->times[k]++;
        e->occurs[k] += !seen[k];
        e->last[k] += w->next[labels];
        seen[k] = true;
        for (size_t next = 0; next < labels; next++)
            e->follows[k * labels + next] += w->next[next] + w->next[labels] * e->first[next];
    }
    return GEP_OK;
}

gep_status expectation_find(const gep_model *model, expectation *out, gep_error *error) {
    size_t labels = model->labels.count;
    *out = (expectation){model,
                         NEW(double, labels),
                         NEW(double, labels),
                         NEW(double, labels *labels),
                         NEW(double, labels),
                         NEW(double, labels)};
    int drawn = 0;
    bool *seen = NEW(bool, labels);
    uint64_t seed = 1;
    walk w;
    gep_status status = walk_open(&w, model, error);
    if (!status && !(out->times && out->occurs && out->follows && out->first && out->last && seen))
        status = FAIL_MEMORY(error);
    if (!status)
        memcpy(out->first, w.next, labels * sizeof *w.next);
    for (; !status && drawn < PERFORMANCES && out->actions < ALL_ACTIONS; drawn++)
        status = add_performance(out, &w, &seed, seen, error);
    for (size_t k = 0; !status && k < labels; k++) {
        for (size_t next = 0; out->times[k] > 0 && next < labels; next++)
            out->follows[k * labels + next] /= out->times[k];
        out->last[k] /= fmax(out->times[k], 1);
        out->times[k] /= drawn;
        out->occurs[k] /= drawn;
    }
    out->actions /= fmax(drawn, 1);
    walk_free(&w);
    free(seen);
    return status;
}

void expectation_free(expectation *e) {
    free(e->times);
    free(e->occurs);
    free(e->follows);
    free(e->first);
    free(e->last);
}
