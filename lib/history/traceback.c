#include "history/traceback.h"

#include <assert.h>

/* A cohort with less of its hypothesis's mass would hold a disagreement open for nothing. */
static const double faint_share = 1e-4;

bool traceback_follow(traceback *t, const search *s, parse p) {
    const backpointer *all = s->backpointers.at;
    size_t length = 0;
    for (int32_t b = p.cohort->backpointer; b >= 0; b = all[b].parent)
        length++;
    if (!array_reserve(&t->steps, length))
        return false;
    t->steps.count = length;
    for (int32_t b = p.cohort->backpointer; b >= 0; b = all[b].parent)
        t->steps.at[--length] = all[b];
    return true;
}

bool traceback_prepare(traceback *t, const search *s) {
    return array_reserve(&t->comparisons, s->backpointers.count);
}

static bool same_step(const backpointer *a, const backpointer *b) {
    return a->label == b->label && a->move == b->move && a->restart == b->restart;
}

size_t traceback_agreement(traceback *t, const search *s) {
    comparison *comparisons = t->comparisons.at;
    comparisons[0] = (comparison){0};
    for (size_t i = 1; i < s->backpointers.count; i++) {
        const backpointer *b = &s->backpointers.at[i];
        comparison v = comparisons[b->parent];
        if (v.shared == v.depth++ && (size_t)v.depth < t->steps.count) {
            const backpointer *followed = &t->steps.at[v.depth];
            v.shared += same_step(b, followed) &&
                        (s->methods->soft_boundaries || b->start == followed->start);
        }
        comparisons[i] = v;
    }
    size_t agreed = t->steps.count - 1;
    for (const hypothesis *h = s->hypotheses.at; h < array_end(&s->hypotheses); h++)
        for (const cohort *c = cohorts_of(s, h), *end = c + h->count; c < end; c++)
            if (c->mass >= faint_share * h->mass)
                agreed = MIN(agreed, (size_t)comparisons[c->backpointer].shared);
    return agreed;
}

/* Moves the committed actions to the front of `steps`, from 1 on, and returns their number. */
static int32_t list_actions(traceback *t, size_t index) {
    int32_t actions = 0;
    for (size_t i = 1; i <= index; i++)
        if (t->steps.at[i].move != MOVE_PAUSE)
            t->steps.at[++actions] = t->steps.at[i];
    return actions;
}

static void judge(traceback *t, const search *s, backpointer root, int32_t actions,
                  int64_t oldest) {
    /* What follows the root must leave it a frame, unless it is a pause. */
    int64_t earliest = MAX(root.start + (root.move != MOVE_PAUSE), oldest);
    comparison *comparisons = t->comparisons.at;
    comparisons[0] = (comparison){.agrees = true, .past = true};
    for (size_t i = 1; i < s->backpointers.count; i++) {
        const backpointer *b = &s->backpointers.at[i];
        bool pause = b->move == MOVE_PAUSE;
        comparison v = {.actions = comparisons[b->parent].actions + !pause,
                        .agrees = comparisons[b->parent].agrees};
        v.past =
            v.actions < actions ||
            (v.actions == actions && (!pause || b->label == root.label || b->start < root.start));
        if (!v.past)
            v.agrees &= b->start >= earliest;
        else if (!pause)
            v.agrees &= same_step(b, &t->steps.at[v.actions]);
        comparisons[i] = v;
    }
}

/* A parse that ends in the past survives only if it is still in the root's segment. */
static bool survives(const comparison *v, const hypothesis *h, backpointer root, int32_t actions) {
    return v->agrees && (!v->past || (v->actions == actions && h->label == root.label));
}

static void drop_parses(traceback *t, search *s, backpointer root, int32_t actions) {
    size_t hypotheses = 0;
    uint32_t cohorts = 0;
    for (size_t i = 0; i < s->hypotheses.count; i++) {
        hypothesis h = s->hypotheses.at[i];
        uint32_t first = cohorts;
        h.mass = 0;
        for (const cohort *c = cohorts_of(s, &h), *end = c + h.count; c < end; c++) {
            comparison *v = &t->comparisons.at[c->backpointer];
            if (!survives(v, &h, root, actions))
                continue;
            v->live = true;
            h.mass += c->mass;
            s->cohorts.at[cohorts++] = *c;
        }
        h.first = first;
        h.count = cohorts - first;
        if (h.count)
            s->hypotheses.at[hypotheses++] = h;
    }
    assert(hypotheses > 0); /* the followed parse agrees with itself */
    s->hypotheses.count = hypotheses;
    s->cohorts.count = cohorts;
}

static void compact_backpointers(traceback *t, search *s, backpointer root) {
    backpointer *all = s->backpointers.at;
    comparison *comparisons = t->comparisons.at;
    for (size_t i = s->backpointers.count; i-- > 1;)
        comparisons[all[i].parent].live |= comparisons[i].live;
    all[0] = root;
    all[0].parent = -1;
    size_t kept = 1;
    for (size_t i = 1; i < s->backpointers.count; i++)
        if (comparisons[i].live && !comparisons[i].past) {
            all[kept] = all[i];
            all[kept].parent = comparisons[all[kept].parent].number;
            comparisons[i].number = (int32_t)kept++;
        }
    s->backpointers.count = kept;
    for (cohort *c = s->cohorts.at; c < array_end(&s->cohorts); c++)
        c->backpointer = comparisons[c->backpointer].number;
}

void traceback_commit(traceback *t, search *s, size_t index, int64_t oldest) {
    backpointer root = t->steps.at[index];
    assert(root.move != MOVE_SKIP);
    int32_t actions = list_actions(t, index);
    judge(t, s, root, actions, oldest);
    drop_parses(t, s, root, actions);
    compact_backpointers(t, s, root);
    search_rescale(s);
    t->steps.count = 0;
}

void traceback_free(traceback *t) {
    array_free(&t->steps);
    array_free(&t->comparisons);
}
