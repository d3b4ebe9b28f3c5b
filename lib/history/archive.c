#include "history/archive.h"

#include "earley/archive.h"

#include <float.h>

/* The greatest value of each kind. */
typedef struct {
    int64_t frame, label, goal;
} bounds;

/* No logarithm of a ratio of lengths, and no deed's multiple of the usual one, is greater. */
enum { MAX_TEMPO = 100, MAX_TIMES = 1 << 20 };

static void archive_final_segments(archive *a, ledger *l, bounds most) {
    ARCHIVE_INT(a, l->covered, 0, most.frame);
    ARCHIVE_COUNT(a, l->segments);
    ARCHIVE_ARRAY(a, &l->recent, SHOWN_SEGMENTS);
    for (gep_segment *s = l->recent.at; s < array_end(&l->recent); s++) {
        ARCHIVE_INT(a, s->start, 0, l->covered);
        ARCHIVE_INT(a, s->end, s->start, l->covered);
        ARCHIVE_INT(a, s->label, NO_LABEL, most.label);
        ARCHIVE_INT(a, s->goal, -1, most.goal);
        ARCHIVE_BOOL(a, s->expected);
    }
}

static void archive_open_episode(archive *a, ledger *l, bounds most) {
    ARCHIVE_COUNT(a, l->episodes);
    ARCHIVE_INT(a, l->episode_start, 0, l->covered);
    ARCHIVE_BOOL(a, l->truncated);
    ARCHIVE_ARRAY(a, &l->steps, l->max_steps);
    for (tree_step *s = l->steps.at; s < array_end(&l->steps); s++) {
        ARCHIVE_INT(a, s->start, 0, l->covered);
        ARCHIVE_INT(a, s->end, s->start, l->covered);
        ARCHIVE_INT(a, s->label, 0, most.label);
        ARCHIVE_BOOL(a, s->skipped);
        ARCHIVE_BOOL(a, s->unexpected);
    }
    ARCHIVE_INT(a, l->skipped.count, 0, SHOWN_SKIPS);
    for (size_t i = 0; i < l->skipped.count; i++) {
        ARCHIVE_INT(a, l->skipped.at[i].frame, 0, most.frame);
        ARCHIVE_INT(a, l->skipped.at[i].label, 0, most.label);
    }
}

static void archive_deed(archive *a, deed *d, bounds most) {
    ARCHIVE_INT(a, d->start, 0, most.frame);
    ARCHIVE_INT(a, d->end, d->start, most.frame);
    ARCHIVE_INT(a, d->overtime, -1, ARCHIVE_COUNT_MAX);
    ARCHIVE_FLOAT(a, d->p, 0, ARCHIVE_CHANCE_MAX);
    ARCHIVE_INT(a, d->label, 0, most.label);
    ARCHIVE_INT(a, d->goal, -1, most.goal);
    ARCHIVE_INT(a, d->times, 0, MAX_TIMES);
    ARCHIVE_INT(a, d->move, MOVE_STEP, MOVE_INSERT);
    ARCHIVE_BOOL(a, d->restart);
    ARCHIVE_BOOL(a, d->after_end);
    ARCHIVE_BOOL(a, d->ongoing);
    ARCHIVE_BOOL(a, d->resumes);
}

static void archive_trust(archive *a, trust *t, bounds most) {
    archive_floats(a, t->seen, (size_t)most.label + 1, -1, FLT_MAX);
    ARCHIVE_DOUBLE(a, t->pace.longest, 0, FLT_MAX);
    ARCHIVE_DOUBLE(a, t->pace.total, 0, FLT_MAX);
    ARCHIVE_DOUBLE(a, t->pace.count, 0, FLT_MAX);
    ARCHIVE_DOUBLE(a, t->disagreement, 0, ARCHIVE_CHANCE_MAX);
    ARCHIVE_DOUBLE(a, t->compared, 0, FLT_MAX);
}

static void archive_checklist(archive *a, bulletin *b, const gep_model *model, bounds most) {
    gep_checklist *list = &b->checklist;
    ARCHIVE_COUNT(a, list->revision);
    if (!archive_int(a, list->model != NULL, 0, 1))
        return;
    ARCHIVE_INT(a, list->goal, 0, most.goal);
    ARCHIVE_ARRAY(a, &b->steps, SIZE_MAX);
    for (gep_step *s = b->steps.at; s < array_end(&b->steps); s++) {
        ARCHIVE_DOUBLE(a, s->p, -1, FLT_MAX);
        ARCHIVE_INT(a, s->label, 0, most.label);
        ARCHIVE_INT(a, s->state, GEP_STEP_DONE, GEP_STEP_SKIPPED);
        ARCHIVE_BOOL(a, s->optional);
    }
    archive_require(a, b->steps.count == model->plans.at[list->goal].count);
    list->model = model;
    list->steps = b->steps.at;
    list->step_count = b->steps.count;
}

static void archive_mistakes(archive *a, bulletin *b, bounds most) {
    ARCHIVE_ARRAY(a, &b->standing, SIZE_MAX);
    ARCHIVE_INT(a, b->settled, 0, b->standing.count);
    for (gep_mistake *m = b->standing.at; m < array_end(&b->standing); m++) {
        ARCHIVE_COUNT(a, m->frame);
        ARCHIVE_DOUBLE(a, m->p, 0, FLT_MAX);
        ARCHIVE_INT(a, m->kind, GEP_MISTAKE_MISSING, GEP_MISTAKE_OVERTIME);
        ARCHIVE_INT(a, m->label, 0, most.label);
        ARCHIVE_INT(a, m->other, -1, most.label);
    }
    b->checklist.mistakes = b->standing.at;
    b->checklist.mistake_count = b->standing.count;
}

static void archive_checker(archive *a, checker *c, bounds most) {
    ARCHIVE_ARRAY(a, &c->deeds, SIZE_MAX);
    for (deed *d = c->deeds.at; d < array_end(&c->deeds); d++)
        archive_deed(a, d, most);
    ARCHIVE_INT(a, c->final_count, 0, c->deeds.count);
    ARCHIVE_INT(a, c->kept, 0, c->final_count);
    ARCHIVE_DOUBLE(a, c->tempo, -MAX_TEMPO, MAX_TEMPO);
    archive_trust(a, &c->trust, most);
    ARCHIVE_ARRAY(a, &c->told, (size_t)most.label + 1);
    for (told_step *t = c->told.at; t < array_end(&c->told); t++) {
        ARCHIVE_INT(a, t->frame, 0, most.frame);
        ARCHIVE_INT(a, t->label, 0, most.label);
        ARCHIVE_BOOL(a, t->done);
    }
    ARCHIVE_INT(a, c->told_goal, -1, most.goal);
    ARCHIVE_INT(a, c->likeliest_goal, -1, most.goal);
    ARCHIVE_BOOL(a, c->forgetful);
    ARCHIVE_BOOL(a, c->may_end);
    ARCHIVE_BOOL(a, c->rejoined);
    ARCHIVE_BOOL(a, c->corrected);
    ARCHIVE_BOOL(a, c->stale);
    archive_checklist(a, &c->bulletin, c->model, most);
    archive_mistakes(a, &c->bulletin, most);
    if (archive_restores(a) && !a->failed)
        archive_allocated(a, checker_review_quietly(c));
}

void archive_history(archive *a, history *h, const search *s, int64_t frames) {
    const gep_model *model = h->ledger.model;
    bounds most = {.frame = frames,
                   .label = (int64_t)model->labels.count - 1,
                   .goal = (int64_t)model->plans.count - 1};
    archive_final_segments(a, &h->ledger, most);
    archive_open_episode(a, &h->ledger, most);
    archive_checker(a, &h->checker, most);
    ARCHIVE_ARRAY(a, &h->belief, SIZE_MAX);
    for (belief_run *run = h->belief.at; run < array_end(&h->belief); run++) {
        ARCHIVE_INT(a, run->start, 0, frames);
        ARCHIVE_INT(a, run->end, run->start + 1, frames);
        ARCHIVE_DOUBLE(a, run->sum, 0, ARCHIVE_COUNT_MAX);
        ARCHIVE_INT(a, run->label, NO_LABEL, most.label);
    }
    state_archive paths = {.a = a, .e = h->path.engine};
    bool has_path = archive_int(a, h->path.before_root != NULL, 0, 1);
    h->path.before_root = has_path ? archive_state(&paths, h->path.before_root) : NULL;
    state_archive_free(&paths);
    /* What is tentative comes after what is final, and there is some once a frame has come. */
    archive_require(a, h->ledger.covered < frames || !frames);
    for (size_t i = 1; i < s->backpointers.count; i++)
        archive_require(a, s->backpointers.at[i].start >= h->ledger.covered);
}
