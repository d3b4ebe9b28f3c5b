/* Each outline is made from those of the symbols in the rules, callees first. */
#include "check/outline.h"

#include <math.h>

/* Bounds the time and memory for a huge grammar, in pairs of steps that are compared. */
enum { MAX_WORK = 30000000 };

typedef struct {
    const plan_grammar *p;
    outline *all;
    outline of_rule;
    int_array sentence;
    size_t work;
    bool failed;
} outliner;

/* The index of a step, or -1. */
static int32_t outline_find(const outline *o, int32_t label, int32_t nth) {
    for (size_t i = 0; i < o->count; i++)
        if (o->at[i].label == label && o->at[i].nth == nth)
            return (int32_t)i;
    return -1;
}

static void append(outliner *w, outline *to, outline_step step) {
    w->work += to->count + 1;
    to->too_large |= to->count == MAX_OUTLINE || w->work > MAX_WORK;
    if (to->too_large)
        return;
    step.nth = 0;
    for (size_t i = 0; i < to->count; i++)
        step.nth += to->at[i].label == step.label;
    w->failed |= !array_push(to, step);
}

/* The steps of a rule's symbols in turn, but for those that lead back to its left side. */
static void outline_rule(outliner *w, const rule *r) {
    const plan_grammar *p = w->p;
    outline *out = &w->of_rule;
    out->count = 0;
    out->too_large = false;
    for (int32_t at = r->first; !out->too_large && at < r->first + r->length; at++) {
        symbol s = p->grammar.positions.at[at].symbol;
        bool may_begin = true;
        for (int32_t earlier = r->first; may_begin && earlier < at; earlier++)
            may_begin = !plan_precedes(p, earlier, at) ||
                        !plan_requires(p, p->grammar.positions.at[earlier].symbol);
        if (s < 0 && plan_requires(p, s))
            append(w, out,
                   (outline_step){.label = ~s, .chance = 1, .required = true, .first = may_begin});
        else if (p->grammar.positions.at[at].wait)
            append(w, out, outline_of_wait(p->grammar.positions.at[at].wait));
        if (s < 0 || plan_same_cycle(p, r->left, s))
            continue;
        out->too_large |= w->all[s].too_large;
        for (size_t i = 0; i < w->all[s].count; i++) {
            outline_step step = w->all[s].at[i];
            step.first &= may_begin;
            append(w, out, step);
        }
    }
}

/* Merges the latest rule's outline into that of the alternatives before it, if there are `any`. */
static void add_alternative(outliner *w, outline *into, double chance, bool any) {
    const outline *one = &w->of_rule;
    into->too_large |= one->too_large;
    w->work += 2 * into->count * one->count;
    for (outline_step *old = into->at; old < array_end(into); old++) {
        int32_t same = outline_find(one, old->label, old->nth);
        old->required &= same >= 0 && one->at[same].required;
    }
    for (size_t i = 0; !into->too_large && !w->failed && i < one->count; i++) {
        outline_step step = one->at[i];
        int32_t same = outline_find(into, step.label, step.nth);
        step.chance *= (float)chance;
        step.required &= !any;
        if (same < 0) {
            append(w, into, step);
        } else {
            into->at[same].chance = fminf(into->at[same].chance + step.chance, 1);
            into->at[same].first |= step.first;
        }
    }
}

/* Gives each label of the shortest sentence to a step, a required one if there is any left. */
static void mark_needed(outliner *w, int32_t x) {
    outline *o = &w->all[x];
    w->sentence.count = 0;
    w->failed |= o->count && !plan_shortest_sentence(w->p, x, MAX_OUTLINE, &w->sentence);
    w->work += o->count * w->sentence.count;
    for (outline_step *step = o->at; step < array_end(o); step++)
        step->needed = false;
    for (size_t i = 0; i < w->sentence.count; i++) {
        outline_step *chosen = NULL;
        for (outline_step *step = o->at; step < array_end(o); step++)
            if (step->label == w->sentence.at[i] && !step->needed &&
                (!chosen || (step->required && !chosen->required)))
                chosen = step;
        if (chosen)
            chosen->needed = true;
    }
    for (outline_step *step = o->at; step < array_end(o); step++)
        step->required &= step->needed || step->wait;
}

/* The rules of a cycle are the rounds of one loop, so all its members have the same steps. A rule
 * with no step of its own only goes round the loop or leaves it. */
static void outline_cycle(outliner *w, size_t cycle) {
    const plan_grammar *p = w->p;
    const int32_t *members = p->cycles.members + p->cycles.first[cycle];
    size_t count = p->cycles.first[cycle + 1] - p->cycles.first[cycle];
    outline *shared = &w->all[members[0]];
    bool any = false;
    for (size_t i = 0; i < count; i++)
        FOR_EACH_RULE (&p->grammar, members[i], r) {
            if (shared->too_large)
                continue;
            outline_rule(w, r);
            if (p->facts[r->left].recursive && !w->of_rule.count && !w->of_rule.too_large)
                continue;
            add_alternative(w, shared, r->weight, any);
            any = true;
        }
    for (size_t i = 1; i < count; i++) {
        w->all[members[i]].too_large = shared->too_large;
        for (size_t step = 0; step < shared->count && !w->all[members[i]].too_large; step++)
            append(w, &w->all[members[i]], shared->at[step]);
    }
    for (size_t i = 0; i < count; i++) {
        if (w->all[members[i]].too_large)
            array_free(&w->all[members[i]]);
        mark_needed(w, members[i]);
    }
}

outline *outlines_new(const plan_grammar *p) {
    outliner w = {.p = p, .all = NEW(outline, p->grammar.nonterminals.count)};
    for (size_t cycle = 0; w.all && !w.failed && cycle < p->cycles.count; cycle++)
        outline_cycle(&w, cycle);
    array_free(&w.of_rule);
    array_free(&w.sentence);
    if (!w.failed)
        return w.all;
    outlines_free(w.all, p);
    return NULL;
}

void outlines_free(outline *all, const plan_grammar *p) {
    for (size_t x = 0; all && x < p->grammar.nonterminals.count; x++)
        array_free(&all[x]);
    free(all);
}
