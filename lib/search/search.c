/* What the three searches have in common. */
#include "search/search.h"

#include <assert.h>
#include <math.h>

search *search_new(size_t size, search fields, backpointer root, double age) {
    search *s = calloc(1, size);
    if (!s)
        return NULL;
    *s = fields;
    s->told_goal = -1;
    root.parent = -1;
    hypothesis only = {.state = root.state,
                       .past.last = NO_LABEL,
                       .mass = 1,
                       .count = 1,
                       .misplaced = root.move == MOVE_INSERT ? 1.0F : 0.0F,
                       .label = root.label,
                       .label_now = root.label,
                       .move = root.move};
    float last_age = timing_durations(s->timing, root.label)->last_age;
    cohort all = {.mass = 1, .best = 1, .age = (float)fmin(fmax(age, 1), last_age)};
    if (array_push(&s->hypotheses, only) && array_push(&s->cohorts, all) &&
        array_push(&s->backpointers, root))
        return s;
    search_free(s);
    return NULL;
}

void search_free(search *s) {
    if (!s)
        return;
    if (s->methods->free)
        s->methods->free(s);
    array_free(&s->hypotheses);
    array_free(&s->cohorts);
    array_free(&s->rows);
    array_free(&s->backpointers);
    free(s);
}

void search_keep(const search *s) {
    for (size_t i = 0; i < s->hypotheses.count; i++)
        engine_keep(s->network->engine, s->hypotheses.at[i].state);
    /* An episode that ends is told what would have completed it. */
    for (const backpointer *b = s->backpointers.at; b < array_end(&s->backpointers); b++)
        if (b->restart && b->parent >= 0)
            engine_keep(s->network->engine, s->backpointers.at[b->parent].state);
}

void search_keep_past(const search *s) {
    for (size_t i = 0; i < s->backpointers.count; i++)
        engine_keep_summary(s->network->engine, s->backpointers.at[i].state);
}

static parse best_among(const search *s, bool any_label, int32_t label) {
    parse best = {0};
    double most = -1;
    for (const hypothesis *h = s->hypotheses.at; h < array_end(&s->hypotheses); h++) {
        if (!any_label && h->label != label)
            continue;
        for (const cohort *c = cohorts_of(s, h), *end = c + h->count; c < end; c++)
            if (c->best > most) {
                most = c->best;
                best = (parse){h, c};
            }
    }
    assert(best.cohort);
    return best;
}

parse search_best_with(const search *s, int32_t label) {
    return best_among(s, false, label);
}

parse search_best(const search *s) {
    return best_among(s, true, NO_LABEL);
}

parse search_best_ending(const search *s) {
    parse best = search_best(s);
    double most = -INFINITY;
    for (const hypothesis *h = s->hypotheses.at; h < array_end(&s->hypotheses); h++)
        for (const cohort *c = cohorts_of(s, h), *end = c + h->count; c < end; c++) {
            double weight = s->methods->ending(s, (parse){h, c});
            if (weight > most) {
                most = weight;
                best = (parse){h, c};
            }
        }
    return best;
}

bool search_parse_has(const search *s, const cohort *c, int32_t label, bool ever) {
    for (const backpointer *b = &s->backpointers.at[c->backpointer];;
         b = &s->backpointers.at[b->parent]) {
        if (b->label == label && b->move != MOVE_SKIP)
            return true;
        if ((b->restart && !ever) || b->parent < 0)
            return false;
    }
}

double search_share_with(const search *s, int32_t label) {
    double share = 0;
    for (const cohort *c = s->cohorts.at; c < array_end(&s->cohorts); c++)
        share += search_parse_has(s, c, label, true) ? c->mass : 0;
    return fmin(share, 1);
}

int32_t search_extend(search *s, int32_t parent, const arc *a, int32_t label, grammar_state *to,
                      int64_t start) {
    size_t first = s->backpointers.count, last = first + arc_backpointers(a) - 1;
    assert(last < s->backpointers.capacity);
    backpointer *added = s->backpointers.at;
    added[last] = (backpointer){.start = start,
                                .state = to,
                                .parent = (int32_t)last - 1,
                                .label = (int16_t)label,
                                .move = a->move};
    size_t i = last;
    for (const waypoint *skipped = a->via; i-- > first; skipped = skipped->parent)
        added[i] = (backpointer){.start = start,
                                 .state = skipped->state,
                                 .parent = (int32_t)i - 1,
                                 .label = skipped->label,
                                 .move = MOVE_SKIP};
    added[first].parent = parent;
    added[first].restart = a->restart;
    s->backpointers.count = last + 1;
    return (int32_t)last;
}

void search_retime(search *s, const timing *t, int64_t frames) {
    float ratio = (float)(t->fps / s->timing->fps);
    for (const hypothesis *h = s->hypotheses.at; h < array_end(&s->hypotheses); h++)
        for (cohort *c = cohorts_of(s, h), *end = c + h->count; c < end; c++)
            c->age = MIN(MAX(MIN(c->age * ratio, (float)frames), 1),
                         timing_durations(t, h->label)->last_age);
    s->timing = t;
}

void search_rescale(search *s) {
    double total = 0, best = 0;
    for (const cohort *c = s->cohorts.at; c < array_end(&s->cohorts); c++) {
        total += c->mass;
        best = MAX(best, c->best);
    }
    double per_total = 1 / total, per_best = best > 0 ? 1 / best : 1;
    for (cohort *c = s->cohorts.at; c < array_end(&s->cohorts); c++) {
        c->mass *= per_total;
        c->best *= per_best;
    }
    for (hypothesis *h = s->hypotheses.at; h < array_end(&s->hypotheses); h++)
        h->mass *= per_total;
}

void search_check(const search *s) {
#ifdef NDEBUG
    (void)s;
#else
    double total = 0;
    assert(s->hypotheses.count > 0 && s->hypotheses.count <= s->beam);
    for (const hypothesis *h = s->hypotheses.at; h < array_end(&s->hypotheses); h++) {
        double mass = 0;
        assert(h->count > 0 && h->first + h->count <= s->cohorts.count);
        for (const cohort *c = cohorts_of(s, h), *end = c + h->count; c < end; c++) {
            assert(c->backpointer >= 0 && (size_t)c->backpointer < s->backpointers.count);
            assert(s->backpointers.at[c->backpointer].label == h->label);
            assert(c->age >= 1 && c->age <= timing_durations(s->timing, h->label)->last_age);
            assert(c->mass >= 0 && c->best >= 0);
            mass += c->mass;
        }
        assert(fabs(mass - h->mass) < 1e-9);
        total += mass;
    }
    assert(fabs(total - 1) < 1e-9);
    for (size_t i = 1; i < s->backpointers.count; i++) {
        const backpointer *b = &s->backpointers.at[i];
        assert(b->parent >= 0 && (size_t)b->parent < i);
        assert(s->backpointers.at[b->parent].start <= b->start);
    }
#endif
}
