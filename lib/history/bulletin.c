#include "history/bulletin.h"

/* A mistake that stands is withdrawn only below this, so that one near LIKELY does not flicker. */
static const double unlikely = 0.25;

/* A mistake is announced as it passes LIKELY, so the checklist says when it has reached this. */
static const double near_certain = 0.9;

/* An episode that never ends keeps only its latest mistakes. */
enum { MAX_SETTLED = 64 };

static bool same_mistake(const gep_mistake *a, const gep_mistake *b) {
    return a->kind == b->kind && a->label == b->label && a->other == b->other;
}

/* Boundaries move while they are tentative, so a mistake is known by what it says, and of several
 * alike the one nearest in time is meant. Looks from `first` on; the count if there is none. */
static size_t find_standing(const bulletin *b, size_t first, const gep_mistake *m) {
    size_t found = b->standing.count;
    for (size_t i = first; i < b->standing.count; i++)
        if (same_mistake(&b->standing.at[i], m) &&
            (found == b->standing.count || llabs(b->standing.at[i].frame - m->frame) <
                                               llabs(b->standing.at[found].frame - m->frame)))
            found = i;
    return found;
}

static void move_to(mistake_array *list, size_t from, size_t to) {
    gep_mistake moved = list->at[from];
    memmove(list->at + to + 1, list->at + to, (from - to) * sizeof moved);
    list->at[to] = moved;
}

static void show_standing(bulletin *b) {
    b->checklist.mistakes = b->standing.at;
    b->checklist.mistake_count = b->standing.count;
}

bool bulletin_post_mistakes(bulletin *b, const review *r) {
    size_t most = b->standing.count + r->faults.count, kept = b->settled, news = b->news.count;
    if (!array_reserve(&b->standing, most) || !array_reserve(&b->news, b->news.count + most))
        return false;
    bool known[MAX_MISTAKES] = {0};
    /* Likely faults have the first claim on what stands. */
    for (int likely = 1; likely >= 0; likely--)
        for (size_t f = 0; f < r->faults.count; f++) {
            const gep_mistake *m = &r->faults.at[f].mistake;
            size_t i = find_standing(b, kept, m);
            if (i == b->standing.count || m->p < unlikely || (m->p >= LIKELY) != likely)
                continue;
            known[f] = true;
            b->checklist.revision += m->p >= near_certain && b->standing.at[i].p < near_certain;
            b->standing.at[i] = *m;
            move_to(&b->standing, i, kept++);
        }
    for (size_t i = kept; i < b->standing.count; i++) {
        gep_mistake *gone = &b->news.at[b->news.count++];
        *gone = b->standing.at[i];
        gone->withdrawn = true;
        gone->p = 0;
    }
    b->standing.count = kept;
    for (size_t f = 0; f < r->faults.count; f++)
        if (!known[f] && r->faults.at[f].mistake.p >= LIKELY)
            b->news.at[b->news.count++] = b->standing.at[b->standing.count++] =
                r->faults.at[f].mistake;
    b->checklist.revision += b->news.count > news;
    show_standing(b);
    return true;
}

void bulletin_settle(bulletin *b, const gep_mistake *m) {
    size_t i = find_standing(b, b->settled, m);
    if (i == b->standing.count || m->p < unlikely)
        return;
    move_to(&b->standing, i, b->settled++);
    if (b->settled > MAX_SETTLED) {
        memmove(b->standing.at, b->standing.at + 1, --b->standing.count * sizeof *m);
        b->settled--;
    }
    show_standing(b);
}

static int by_frame(const void *left, const void *right) {
    const gep_mistake *a = left, *b = right;
    if (a->frame != b->frame)
        return ORDER(a->frame, b->frame);
    if (a->kind != b->kind)
        return ORDER(a->kind, b->kind);
    return a->label != b->label ? ORDER(a->label, b->label) : ORDER(a->other, b->other);
}

mistake_array bulletin_end_episode(bulletin *b) {
    mistake_array all = b->standing;
    array_sort(&all, by_frame);
    b->standing = (mistake_array){0};
    b->settled = 0;
    b->checklist.revision += all.count > 0;
    show_standing(b);
    return all;
}

/* The state of a step that no deed has taken. */
static gep_step_state state_of_undone(const pursuit *p, int32_t step) {
    const plan_step *s = &p->plan->at[step];
    if (steps_have(&p->passed, step) || (p->over && steps_count(p->firm)) ||
        steps_count(steps_and(p->firm, steps_or(s->closed_by, s->rivals))))
        return GEP_STEP_SKIPPED;
    return steps_count(pursuit_passes(p, step)) ? GEP_STEP_WAITING : GEP_STEP_READY;
}

static gep_step describe_step(const review *r, const dossier *d, int32_t step) {
    const pursuit *p = &r->pursuits.at[r->latest];
    gep_step out = {.label = p->plan->at[step].label, .optional = !steps_have(&p->owed, step)};
    if (!steps_have(&p->done, step)) {
        out.state = state_of_undone(p, step);
        out.p = review_undone(d, out.label);
        if (out.state == GEP_STEP_SKIPPED && !out.optional && !told_find(d->told, out.label))
            out.p *= trust_credit(d->trust, d->model, GEP_MISTAKE_MISSING);
        return out;
    }
    const told_step *told = told_find(d->told, out.label);
    out.p = told && told->done;
    bool latest = false; /* the label's latest deed took this step, or goes on with it */
    for (const deed *one = d->deeds; one < d->deeds + d->count; one++) {
        if (one->label != out.label || one->found.pursuit != r->latest || one->move == MOVE_SKIP)
            continue;
        latest = one->found.step == step || (latest && one->resumes);
        out.p = one->found.several ? MAX(out.p, one->p) : out.p;
        out.p = latest ? MAX(out.p, one->p) : out.p;
        out.state = latest && one->ongoing ? GEP_STEP_CURRENT : GEP_STEP_DONE;
    }
    return out;
}

bool bulletin_post_checklist(bulletin *b, const review *r, const dossier *d) {
    const pursuit *p = &r->pursuits.at[r->latest];
    if (!array_reserve(&b->steps, p->plan->count))
        return false;
    bool changed = b->checklist.model != d->model || b->checklist.goal != p->goal;
    for (int32_t i = 0; (size_t)i < p->plan->count; i++) {
        gep_step step = describe_step(r, d, i);
        changed = changed || step.state != b->steps.at[i].state ||
                  step.optional != b->steps.at[i].optional;
        b->steps.at[i] = step;
    }
    b->checklist.model = d->model;
    b->checklist.revision += changed;
    b->checklist.goal = p->goal;
    b->checklist.steps = b->steps.at;
    b->checklist.step_count = b->steps.count = p->plan->count;
    return true;
}

const gep_mistake *bulletin_next(bulletin *b) {
    return b->news_read < b->news.count ? &b->news.at[b->news_read++] : NULL;
}

void bulletin_clear_news(bulletin *b) {
    b->news.count = b->news_read = 0;
}

void bulletin_free(bulletin *b) {
    array_free(&b->standing);
    array_free(&b->news);
    array_free(&b->steps);
}
