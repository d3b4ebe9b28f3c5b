#include "model/focus.h"

#include <math.h>

/* An alternative that the rules all but rule out is no less likely than a step out of order. */
static const double least_factor = 0.05;
/* Sub-plans that lie deeper than this count as this deep. */
enum { DEEPEST = 3 };

/* Loose decoding is far better at recovering from a weak classifier's errors. But it follows one
 * goal, and cannot tell a round or a third time from the one before. */
static bool may_be_loose(const gep_model *model, const succession_list *pairs) {
    bool fits = !model->plans.several && !pairs->has_rounds;
    for (const plan *p = model->plans.at; p < array_end(&model->plans); p++) {
        fits &= !p->too_large;
        for (const plan_step *step = p->at; step < array_end(p); step++)
            fits &= step->nth < 2;
    }
    return fits;
}

/* The end is the label after the last. */
static bool list_successors(gep_model *model, const succession_list *pairs) {
    int32_t end = (int32_t)model->labels.count;
    for (const succession *p = pairs->at; p < array_end(pairs); p++)
        if (!array_push(&model->successors, (edge){p->from + 1, p->to < 0 ? end : p->to, 1}))
            return false;
    return graph_index(&model->successors, model->labels.count + 1);
}

static bool may_come_again(const gep_model *model, int32_t label) {
    for (const plan *p = model->plans.at; p < array_end(&model->plans); p++) {
        int32_t step = plan_step_of(p, label);
        if (p->too_large || (step >= 0 && (plan_repeats(p, step) || plan_twin(p, step) >= 0)))
            return true;
    }
    return model->plans.several;
}

static double share_among_successors(const graph *g, int32_t from, int32_t to) {
    return graph_weight(g, from + 1, to) > 0 ? 1 / (double)(g->first[from + 2] - g->first[from + 1])
                                             : 0;
}

double model_succession(const gep_model *model, int32_t from, int32_t to, bool again) {
    const graph *g = &model->successors;
    if (!g->count)
        return 1 / (double)model->labels.count;
    double anew = share_among_successors(g, from, (int32_t)model->labels.count) *
                  share_among_successors(g, -1, to);
    return anew + (again && !may_come_again(model, to) ? 0 : share_among_successors(g, from, to));
}

bool focus_imply(gep_model *model, succession_list *out) {
    const settings *s = &model->settings;
    habits *h = &model->habits;
    *out = (succession_list){0};
    if (!successions_find(&model->bound, model->background, out) || !list_successors(model, out))
        return false;
    if (s->focus == 1 || (h->given && !settings_stated(s, SETTING_focus))) {
        out->count = 0;
    } else if (!h->given && out->found && out->has_braces) {
        h->given = h->implied = true;
        /* A model that may never leave its rules cannot be loose. */
        h->loose = s->escape > 0 && may_be_loose(model, out);
    }
    return true;
}

static int by_labels(const void *left, const void *right) {
    const succession *a = left, *b = right;
    return a->from != b->from ? ORDER(a->from, b->from) : ORDER(a->to, b->to);
}

/* Unless decoding is loose, the grammar has the chances already, and knows what cannot follow. */
static double factor_of(const gep_model *model, succession pair) {
    double focus = model->settings.focus, within = pow(focus, MIN(pair.depth, DEEPEST));
    if (!model->habits.loose)
        return within * within;
    return fmax(fmin(pair.chance, 1) * focus * within, least_factor);
}

bool focus_add_factors(gep_model *model, succession_list *pairs) {
    habits *h = &model->habits;
    array_sort(pairs, by_labels);
    for (const succession *first = pairs->at, *next = first; first < array_end(pairs);
         first = next) {
        succession merged = {first->from, first->to};
        for (; next < array_end(pairs) && by_labels(first, next) == 0; next++) {
            merged.chance += next->chance;
            merged.depth = MAX(merged.depth, next->depth);
        }
        int32_t to = merged.to < 0 ? (int32_t)h->labels : merged.to;
        if (!habits_add_after(h, merged.from, to, factor_of(model, merged)))
            return false;
    }
    return true;
}
