/* The columns that lead in each stretch of a recording are found once, with no grammar. Each order
 * then names them, and the model says how much that sequence of actions surprises it. */
#include "present/column_order.h"

#include "base/fail.h"
#include "base/numeric.h"
#include "model/walk.h"

/* A recording is cut into so many stretches for each label. */
enum { STRETCHES_FOR_LABEL = 4 };
/* An action that the model rules out counts as this likely, since classifiers err. */
static const double least_chance = 0.003;
/* In nats: what another order must gain for each action, and in all. */
static const double least_gain = 0.5, least_total_gain = 6;

typedef enum {
    OWN,
    ALPHABETICAL,
    REVERSED,
    BACKGROUND_FIRST,
    BACKGROUND_LAST,
    SORTED_AFTER_BACKGROUND,
    ORDERS
} order;

static const char *const order_words[ORDERS] = {NULL,
                                                "in alphabetical order",
                                                "in the reverse order",
                                                "with the background first",
                                                "with the background last",
                                                "in alphabetical order after the background"};

static bool comes_before(const gep_model *model, order o, int32_t a, int32_t b) {
    bool moved = o >= BACKGROUND_FIRST && (a == model->background || b == model->background);
    if (moved)
        return (a == model->background) == (o != BACKGROUND_LAST);
    if (o == ALPHABETICAL || o == SORTED_AFTER_BACKGROUND)
        return strcmp(model->labels.at[a], model->labels.at[b]) < 0;
    return (a < b) == (o != REVERSED);
}

static void name_columns(const gep_model *model, order o, int32_t *label_of) {
    for (int32_t k = 0; (size_t)k < model->labels.count; k++) {
        size_t column = 0;
        for (int32_t other = 0; (size_t)other < model->labels.count; other++)
            column += other != k && comes_before(model, o, other, k);
        label_of[column] = k;
    }
}

/* Appends each column as it first takes the lead, and then -1. A column that comes back says more
 * about the classifier than about the order. */
static bool add_leaders(const example *e, size_t labels, double *sums, int_array *out) {
    size_t stretches = MIN(STRETCHES_FOR_LABEL * labels, e->frames), first = out->count;
    for (size_t s = 0; s < stretches; s++) {
        memset(sums, 0, labels * sizeof *sums);
        for (size_t i = s * e->frames / stretches * labels;
             i < (s + 1) * e->frames / stretches * labels; i++)
            sums[i % labels] += e->probs[i];
        int32_t leader = (int32_t)argmax(sums, labels);
        size_t i = first;
        while (i < out->count && out->at[i] != leader)
            i++;
        if (i == out->count && !array_push(out, leader))
            return false;
    }
    return array_push(out, -1);
}

static gep_status mean_surprise(walk *w, const int_array *leaders, const int32_t *label_of,
                                double *out, gep_error *error) {
    double sum = 0, actions = 0;
    for (const int32_t *column = leaders->at; column < array_end(leaders); column++) {
        if (*column < 0)
            walk_restart(w);
        if (*column < 0 || label_of[*column] == w->model->background)
            continue;
        sum -= log(fmax(w->next[label_of[*column]], least_chance));
        actions++;
        TRY(walk_take(w, label_of[*column], error));
    }
    *out = actions > 0 ? sum / actions : -log(least_chance);
    return GEP_OK;
}

gep_status column_order_find(const gep_model *model, const dataset *d, const char **out,
                             gep_error *error) {
    size_t labels = model->labels.count;
    double *sums = NEW(double, labels), surprises[ORDERS] = {0};
    int32_t *label_of = NEW(int32_t, labels);
    int_array leaders = {0};
    walk w;
    gep_status status = walk_open(&w, model, error);
    for (const example *e = d->at; !status && e < array_end(d); e++)
        status = sums && label_of && add_leaders(e, labels, sums, &leaders) ? GEP_OK
                                                                            : FAIL_MEMORY(error);
    order best = OWN;
    for (order o = OWN; !status && leaders.count && o < ORDERS; o++) {
        name_columns(model, o, label_of);
        status = mean_surprise(&w, &leaders, label_of, &surprises[o], error);
        best = surprises[o] < surprises[best] ? o : best;
    }
    double gain = surprises[OWN] - surprises[best];
    *out = gain > least_gain && gain * (double)leaders.count > least_total_gain ? order_words[best]
                                                                                : NULL;
    walk_free(&w);
    array_free(&leaders);
    free(label_of);
    free(sums);
    return status;
}
