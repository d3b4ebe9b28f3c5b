#include "check/moments.h"

#include <math.h>

/* The moments of a loop are found by going round it until they settle. A huge one gets fewer turns.
 */
enum { MOST_TURNS = 400, MOST_VISITS = 200000 };
static const double settled_change = 1e-4, default_pause_seconds = 2;

static moments of_duration(duration stated, double otherwise) {
    return stated.mean > 0 ? (moments){stated.mean, stated.deviation * stated.deviation}
                           : (moments){otherwise, otherwise * otherwise};
}

moments moments_of_action(const gep_model *model, int32_t label) {
    return of_duration(model->durations[label], model->step_seconds);
}

moments moments_of_pause(const gep_model *model) {
    if (model->background < 0)
        return (moments){0, 0};
    return moments_perhaps(of_duration(model->durations[model->background], default_pause_seconds),
                           model->pause);
}

moments moments_at(const gep_model *model, const plan_grammar *p, const moments *all, int32_t at) {
    const position *part = &p->grammar.positions.at[at];
    if (part->symbol >= 0)
        return all[part->symbol];
    if (part->wait || ~part->symbol == p->silent)
        return (moments){part->wait ? part->wait->seconds : 0, 0};
    return moments_add(moments_of_pause(model), moments_of_action(model, ~part->symbol));
}

static moments of_rules(const gep_model *model, const plan_grammar *p, const moments *all,
                        int32_t x) {
    double mean = 0, square = 0;
    FOR_EACH_RULE (&p->grammar, x, r) {
        moments sum = {0, 0};
        for (int32_t at = r->first; at < r->first + r->length; at++)
            sum = moments_add(sum, moments_at(model, p, all, at));
        mean += r->weight * sum.mean;
        square += r->weight * (sum.variance + sum.mean * sum.mean);
    }
    return (moments){mean, fmax(square - mean * mean, 0)};
}

moments *moments_new(const gep_model *model, const plan_grammar *p) {
    moments *all = NEW(moments, p->grammar.nonterminals.count);
    for (size_t cycle = 0; all && cycle < p->cycles.count; cycle++) {
        size_t first = p->cycles.first[cycle], end = p->cycles.first[cycle + 1];
        bool moved = true;
        for (size_t turn = 0; moved && turn < MOST_TURNS && turn * (end - first) < MOST_VISITS;
             turn++) {
            moved = false;
            for (size_t i = first; i < end; i++) {
                int32_t x = p->cycles.members[i];
                moments before = all[x];
                all[x] = of_rules(model, p, all, x);
                moved |= fabs(all[x].variance - before.variance) + all[x].mean - before.mean >
                         settled_change * all[x].mean;
            }
        }
    }
    return all;
}
