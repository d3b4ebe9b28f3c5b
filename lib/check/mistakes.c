#include "check/mistakes.h"

#include "base/numeric.h"

/* The pairs of steps in the wrong order grow with the square of a plan's length. */
enum { MAX_ORDER_MISTAKES = 128 };

/* The least of a mistake's chance that one reading must have for the others to be added to it. */
static const double least_part = 0.1;

typedef struct {
    const verdict *v;
    const plan_grammar *p;
    const performance *seen;
    const bool *anytime;
    mistake_list *out;
    size_t pairs;
    bool failed;
} finder;

static void add(finder *f, gep_mistake m, int32_t step) {
    found_mistake found = {m, step < 0 ? 0 : f->v->steps.at[step].listed.ordinal};
    if (m.p >= LIKELY)
        f->failed |= !array_push(f->out, found);
}

static void add_order(finder *f, int32_t action, int32_t other, double p) {
    const observed *o = &f->seen->at[action];
    gep_mistake m = {
        .frame = o->start, .p = p, .kind = GEP_MISTAKE_ORDER, .label = o->label, .other = other};
    if (p >= LIKELY && o->label != other && f->pairs++ < MAX_ORDER_MISTAKES)
        add(f, m, f->v->actions.at[action].step);
}

int64_t step_due_frame(const judged_step *step, const performance *seen) {
    if (step->listed.passed_by >= 0)
        return seen->at[step->listed.passed_by].start;
    int64_t frame = 0;
    for (const observed *o = seen->at; o < array_end(seen); o++)
        if (!observed_is_tell(o) && !observed_is_void(o))
            frame = MAX(frame, o->end);
    return frame;
}

static void find_missing(finder *f, int32_t index) {
    const judged_step *step = &f->v->steps.at[index];
    add(f,
        (gep_mistake){.frame = step_due_frame(step, f->seen),
                      .p = step->missing,
                      .kind = GEP_MISTAKE_MISSING,
                      .label = step->listed.label,
                      .other = -1},
        index);
}

static bool is_timed(const judged_step *step) {
    return step->listed.status == STEP_SEEN && judged_is_begun(step);
}

/* Such a step has no time of its own, so it is never out of order. */
static bool was_told_first(const finder *f, const judged_step *step) {
    return f->v->best.at[step->listed.node + 1].kind == NODE_TOLD;
}

static bool precedes(const finder *f, const judged_step *earlier, const judged_step *later) {
    return earlier->listed.node != later->listed.node &&
           derivation_precedes(f->p, derivation_in(&f->v->best), (size_t)earlier->listed.node,
                               (size_t)later->listed.node);
}

/* Two steps are out of order when the one that should come later began first. That is as sure as
 * the least sure of: the first happened, the second happened, and one of them is misplaced. */
static void find_order(finder *f, const judged_step *late, const judged_step *early) {
    int32_t a = early->listed.first_action, b = late->listed.first_action;
    const judged_action *first = &f->v->actions.at[a], *second = &f->v->actions.at[b];
    double p = fmin(fmin(first->placed, second->placed), first->misplaced + second->misplaced);
    if (a > b || p < LIKELY || was_told_first(f, late) || was_told_first(f, early) ||
        !precedes(f, late, early))
        return;
    add_order(f, a, late->listed.label, fmin(p, 1));
    add_order(f, b, early->listed.label, fmin(p, 1));
}

/* With no step that counts between them. */
static bool directly_precedes(const finder *f, const judged_step *earlier,
                              const judged_step *later) {
    if (!precedes(f, earlier, later))
        return false;
    for (const judged_step *step = f->v->steps.at; step < array_end(&f->v->steps); step++)
        if ((step->listed.needed || judged_is_begun(step)) && !step->listed.wait &&
            precedes(f, step, later) && precedes(f, earlier, step))
            return false;
    return true;
}

/* A step came too early if one that it should directly follow has come since, or may still come.
 * The alignment has that one as passed, or else this one as misplaced. */
static void find_early(finder *f, const judged_step *awaited, const judged_step *early) {
    int32_t action = early->listed.first_action;
    const judged_action *judged = &f->v->actions.at[action];
    bool came_first = awaited->listed.status == STEP_SEEN && awaited->listed.first_action < action;
    bool is_ahead = awaited->listed.needed && awaited->listed.status == STEP_PENDING;
    double ahead = is_ahead ? fmin(judged->misplaced, 1 - awaited->done) : 0;
    double p = fmin(fmin(awaited->missing + awaited->late + ahead, judged->placed), 1);
    if (p >= LIKELY && !came_first && !was_told_first(f, early) &&
        directly_precedes(f, awaited, early))
        add_order(f, action, awaited->listed.label, p);
}

static void find_in_action(finder *f, size_t index) {
    const observed *o = &f->seen->at[index];
    const judged_action *judged = &f->v->actions.at[index];
    gep_mistake m = {.frame = o->start,
                     .p = fmin(judged->extra, 1),
                     .kind = GEP_MISTAKE_EXTRA,
                     .label = o->label,
                     .other = -1};
    if (!f->anytime[o->label])
        add(f, m, -1);
    m.kind = GEP_MISTAKE_OVERTIME;
    m.frame = o->overtime;
    m.p = verdict_real(f->v, index);
    if (o->overtime >= 0)
        add(f, m, judged->step);
}

static int by_frame(const void *left, const void *right) {
    const found_mistake *x = left, *y = right;
    const gep_mistake *a = &x->mistake, *b = &y->mistake;
    if (a->frame != b->frame)
        return ORDER(a->frame, b->frame);
    if (a->kind != b->kind)
        return ORDER(a->kind, b->kind);
    if (a->label != b->label)
        return ORDER(a->label, b->label);
    return a->other != b->other ? ORDER(a->other, b->other) : ORDER(x->ordinal, y->ordinal);
}

void mistakes_sort(mistake_list *list) {
    array_sort(list, by_frame);
}

static void drop_repeated(mistake_list *sorted) {
    size_t kept = 0;
    for (const found_mistake *m = sorted->at; m < array_end(sorted); m++)
        if (kept && by_frame(&sorted->at[kept - 1], m) == 0)
            sorted->at[kept - 1].mistake.p = fmax(sorted->at[kept - 1].mistake.p, m->mistake.p);
        else
            sorted->at[kept++] = *m;
    sorted->count = kept;
}

static bool any_misplaced(const verdict *v) {
    for (const node *n = v->best.at; n < array_end(&v->best); n++)
        if (n->kind == NODE_MISPLACED)
            return true;
    return false;
}

bool mistakes_find(const verdict *v, const plan_grammar *p, const performance *seen,
                   const bool *anytime, mistake_list *out) {
    finder f = {.v = v, .p = p, .seen = seen, .anytime = anytime, .out = out};
    bool disordered = any_misplaced(v);
    out->count = 0;
    for (size_t i = 0; i < v->steps.count; i++) {
        const judged_step *step = &v->steps.at[i];
        if (judged_is_missing(step))
            find_missing(&f, (int32_t)i);
        bool awaited =
            v->over < LIKELY && !step->listed.wait &&
            (step->missing + step->late >= least_part || (disordered && !judged_is_begun(step)));
        for (size_t j = 0; (awaited || disordered) && j < v->steps.count; j++) {
            if (j == i || !is_timed(&v->steps.at[j]))
                continue;
            if (awaited)
                find_early(&f, step, &v->steps.at[j]);
            if (disordered && is_timed(step))
                find_order(&f, step, &v->steps.at[j]);
        }
    }
    for (size_t i = 0; i < seen->count; i++)
        if (observed_is_standing_action(&seen->at[i]))
            find_in_action(&f, i);
    mistakes_sort(out);
    drop_repeated(out);
    return !f.failed;
}
