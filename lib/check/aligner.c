/* The weights of the moves, which all follow from the slip rate. */
#include "check/aligner.h"

#include "base/numeric.h"

/* How a slip's kinds compare with leaving a step out. */
static const double misplaced_share = 0.3, extra_share = 0.2, anytime_share = 0.5;

enum { BEAM_WIDTH = 24 };
static const double beam_floor = 1e-4;

aligner *aligner_new(const gep_model *model, double slip, double missed) {
    size_t labels = model->labels.count;
    aligner *a = NEW(aligner, 1);
    if (!a)
        return NULL;
    *a = (aligner){.slip = slip,
                   .misplaced = log(slip * misplaced_share),
                   .extra = log(slip * extra_share),
                   .again = log(slip * anytime_share),
                   .anytime = model->anytime,
                   .abandoned = 2 * log(slip),
                   .width = BEAM_WIDTH,
                   .floor = log(beam_floor)};
    if (plan_grammar_init(&a->plan, model_grammar(model), model_background(model),
                          slip + (1 - slip) * missed))
        a->outlines = outlines_new(&a->plan);
    a->times = a->outlines ? moments_new(model, &a->plan) : NULL;
    a->routes = (route_cache){.plan = &a->plan, .outlines = a->outlines};
    a->lister =
        (step_lister){.plan = &a->plan, .outlines = a->outlines, .counts = NEW(int32_t, labels)};
    a->spent = NEW(float, labels);
    a->first_step = NEW(int32_t, labels);
    for (size_t k = 0; a->first_step && k < labels; k++)
        a->first_step[k] = -1;
    if (a->times && a->lister.counts && a->first_step && a->spent)
        return a;
    aligner_free(a);
    return NULL;
}

void aligner_free(aligner *a) {
    if (!a)
        return;
    free(a->times);
    free(a->first_step);
    free(a->spent);
    routes_free(&a->routes);
    step_lister_free(&a->lister);
    outlines_free(a->outlines, &a->plan);
    plan_grammar_free(&a->plan);
    array_free(&a->moves);
    array_free(&a->ranked);
    beam_free(&a->candidates);
    array_free(&a->widened);
    array_free(&a->steps);
    filter_room_free(&a->filtering);
    free(a);
}

void aligner_allow(aligner *a, size_t allowance) {
    a->work = a->routes.work = 0;
    a->filtering.ticks_taken = 0;
    a->allowance = allowance;
}

double aligner_end_weight(const aligner *a, derivation d) {
    pending left = derivation_pending(&a->plan, d, 0, d.count);
    return left.required ? log_add(left.unseen, a->abandoned) : left.unseen;
}

double aligner_extra_weight(const aligner *a, int32_t label, bool due) {
    return (a->anytime[label] ? a->again : a->extra) + (due ? NOT_AS_DUE : 0);
}
