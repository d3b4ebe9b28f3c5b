#include "check/archive.h"

#include <float.h>

/* No logarithm of odds, or of a ratio of lengths, lies further from 0. */
static const double greatest_logarithm = 1e9;
enum { MAX_ORDINAL = INT32_MAX / 2 };

/* Only a model with learned step evidence follows the odds. */
static void archive_means(archive *a, const confidence *c, moving_means *m) {
    ARCHIVE_FLOAT(a, m->slow, 0, ARCHIVE_CHANCE_MAX);
    ARCHIVE_FLOAT(a, m->fast, 0, ARCHIVE_CHANCE_MAX);
    if (c->model->evidence.labels)
        ARCHIVE_FLOAT(a, m->odds, 0, ARCHIVE_CHANCE_MAX);
}

static void archive_peak(archive *a, const confidence *c, peak *p, archive_bounds most) {
    ARCHIVE_INT(a, p->start, 0, most.frame);
    ARCHIVE_INT(a, p->frame, 0, most.frame);
    archive_means(a, c, &p->top);
}

static void archive_confidence(archive *a, confidence *c, archive_bounds most) {
    peaks *p = &c->peaks;
    for (label_means *m = p->labels; m < p->labels + p->label_count; m++) {
        archive_means(a, c, &m->now);
        archive_peak(a, c, &m->open, most);
        archive_peak(a, c, &m->stock, most);
    }
    ARCHIVE_ARRAY(a, &p->closed, PEAKS_OF_LABEL * p->label_count);
    for (peak *one = p->closed.at; one < array_end(&p->closed); one++) {
        archive_peak(a, c, one, most);
        ARCHIVE_INT(a, one->label, 0, most.label);
    }
    ARCHIVE_INT(a, p->current, -1, most.label);
    ARCHIVE_DOUBLE(a, c->flicker.runs, 0, FLT_MAX);
    ARCHIVE_DOUBLE(a, c->flicker.brief, 0, FLT_MAX);
    ARCHIVE_INT(a, c->flicker.label, -1, most.label);
    ARCHIVE_COUNT(a, c->flicker.length);
    ARCHIVE_DOUBLE(a, c->unsteadiness, 0, 1);
}

/* A logarithm of odds, which may be minus infinity. */
static double archive_odds(archive *a, double odds) {
    if (archive_int(a, odds == -INFINITY, 0, 1))
        return -INFINITY;
    ARCHIVE_DOUBLE(a, odds, -greatest_logarithm, greatest_logarithm);
    return odds;
}

static void archive_segments(archive *a, action_log *log, archive_bounds most) {
    int64_t earliest = 0;
    ARCHIVE_ARRAY(a, &log->segments, SIZE_MAX);
    for (action_segment *s = log->segments.at; s < array_end(&log->segments); s++) {
        ARCHIVE_INT(a, s->start, earliest, most.frame);
        ARCHIVE_INT(a, s->end, s->start + 1, most.frame);
        ARCHIVE_COUNT(a, s->unusual);
        ARCHIVE_FLOAT(a, s->odds, -greatest_logarithm, greatest_logarithm);
        ARCHIVE_INT(a, s->label, 0, most.label);
        ARCHIVE_BOOL(a, s->ongoing);
        ARCHIVE_BOOL(a, s->inserted);
        ARCHIVE_BOOL(a, s->whole);
        earliest = s->end;
    }
    ARCHIVE_INT(a, log->final_count, 0, log->segments.count);
    ARCHIVE_DOUBLE(a, log->pace.longest, 0, FLT_MAX);
    ARCHIVE_DOUBLE(a, log->pace.total, 0, FLT_MAX);
    ARCHIVE_DOUBLE(a, log->pace.count, 0, FLT_MAX);
    ARCHIVE_DOUBLE(a, log->pace.slowness, -FLT_MAX, FLT_MAX);
    ARCHIVE_DOUBLE(a, log->pace.timed, 0, FLT_MAX);
}

static void archive_corrections(archive *a, correction_array *told, archive_bounds most) {
    ARCHIVE_ARRAY(a, told, MAX_ALIGNED);
    for (correction *c = told->at; c < array_end(told); c++) {
        ARCHIVE_INT(a, c->frame, 0, most.frame);
        ARCHIVE_INT(a, c->action_start, -1, most.frame);
        ARCHIVE_INT(a, c->action_end, -1, most.frame);
        ARCHIVE_INT(a, c->label, 0, most.label);
        ARCHIVE_INT(a, c->ordinal, 1, MAX_ORDINAL);
        ARCHIVE_BOOL(a, c->done);
    }
}

static void archive_observation(archive *a, observed *o, archive_bounds most) {
    ARCHIVE_INT(a, o->start, 0, most.frame);
    ARCHIVE_INT(a, o->end, o->start, most.frame);
    ARCHIVE_INT(a, o->overtime, -1, most.frame);
    o->odds = (float)archive_odds(a, o->odds);
    ARCHIVE_INT(a, o->label, 0, most.label);
    ARCHIVE_INT(a, o->ordinal, 0, MAX_ORDINAL);
    ARCHIVE_INT(a, o->kind, OBSERVED_ACTION, TOLD_NOT_DONE);
}

static void archive_base(archive *a, aligned_episode *e, const plan_grammar *p,
                         archive_bounds most) {
    alignment *al = &e->alignment;
    observed_array settled = e->log.observed;
    settled.count = al->settled;
    ARCHIVE_ARRAY(a, &settled, 2 * (size_t)MAX_NODES);
    if (archive_restores(a))
        e->log.observed = settled;
    al->settled = settled.count;
    for (observed *o = settled.at; o < array_end(&settled); o++)
        archive_observation(a, o, most);
    ARCHIVE_ARRAY(a, &al->base, MAX_NODES);
    for (node *n = al->base.at; n < array_end(&al->base); n++) {
        ARCHIVE_INT(a, n->symbol, ~most.label, INT32_MAX);
        ARCHIVE_INT(a, n->position, -1, (int64_t)p->grammar.positions.count - 1);
        ARCHIVE_INT(a, n->depth, 0, MAX_NODES);
        ARCHIVE_INT(a, n->passed_by, BEFORE_STREAM, (int64_t)al->settled - 1);
        ARCHIVE_INT(a, n->kind, NODE_OPEN, NODE_TOLD);
        ARCHIVE_BOOL(a, n->later_round);
    }
    if (!a->failed && al->base.count)
        archive_require(a, derivation_is_sound(p, derivation_in(&al->base), al->settled));
}

static void archive_settled(archive *a, aligned_episode *e, const gep_model *model,
                            archive_bounds most) {
    ARCHIVE_ARRAY(a, &e->forgotten, model->labels.count);
    archive_require(a, e->forgotten.count == 0 || e->forgotten.count == model->labels.count);
    for (int32_t *count = e->forgotten.at; count < array_end(&e->forgotten); count++)
        ARCHIVE_INT(a, *count, 0, MAX_ORDINAL / 2);
    ARCHIVE_ARRAY(a, &e->settled_leaves, (size_t)ceil(model->settings.steps));
    for (tree_step *s = e->settled_leaves.at; s < array_end(&e->settled_leaves); s++) {
        ARCHIVE_INT(a, s->start, 0, most.frame);
        ARCHIVE_INT(a, s->end, s->start, most.frame);
        ARCHIVE_INT(a, s->label, 0, most.label);
        ARCHIVE_BOOL(a, s->skipped);
        ARCHIVE_BOOL(a, s->unexpected);
        ARCHIVE_BOOL(a, s->hidden);
        ARCHIVE_BOOL(a, s->continues);
    }
    ARCHIVE_BOOL(a, e->truncated);
    ARCHIVE_BOOL(a, e->given_up);
}

void archive_mistake(archive *a, gep_mistake *m, archive_bounds most) {
    ARCHIVE_COUNT(a, m->frame);
    ARCHIVE_DOUBLE(a, m->p, 0, FLT_MAX);
    ARCHIVE_INT(a, m->kind, GEP_MISTAKE_MISSING, GEP_MISTAKE_OVERTIME);
    ARCHIVE_INT(a, m->label, 0, most.label);
    ARCHIVE_INT(a, m->other, -1, most.label);
}

static void archive_tracker(archive *a, mistake_tracker *t, archive_bounds most) {
    ARCHIVE_ARRAY(a, &t->standing, SIZE_MAX);
    ARCHIVE_INT(a, t->settled, 0, t->standing.count);
    ARCHIVE_COUNT(a, t->changes);
    for (found_mistake *m = t->standing.at; m < array_end(&t->standing); m++) {
        archive_mistake(a, &m->mistake, most);
        ARCHIVE_INT(a, m->ordinal, 0, MAX_ORDINAL);
    }
}

/* Returns whether the stream has had a checklist. */
static bool archive_announced(archive *a, checklist *list, const gep_model *model,
                              archive_bounds most) {
    ARCHIVE_COUNT(a, list->shown.revision);
    if (!archive_int(a, list->shown.model != NULL, 0, 1))
        return false;
    list->shown.model = model;
    ARCHIVE_INT(a, list->shown.goal, -1, most.goal);
    ARCHIVE_COUNT(a, list->mistake_changes);
    ARCHIVE_ARRAY(a, &list->announced, SIZE_MAX);
    for (announced_step *s = list->announced.at; s < array_end(&list->announced); s++) {
        ARCHIVE_DOUBLE(a, s->step.p, 0, ARCHIVE_CHANCE_MAX);
        ARCHIVE_INT(a, s->step.label, 0, most.label);
        ARCHIVE_INT(a, s->step.state, GEP_STEP_DONE, GEP_STEP_SKIPPED);
        ARCHIVE_BOOL(a, s->step.optional);
        ARCHIVE_INT(a, s->ordinal, 1, MAX_ORDINAL);
    }
    return true;
}

void archive_check(archive *a, check *c, archive_bounds most) {
    check_basis *basis = &c->basis;
    archive_confidence(a, &basis->confidence, most);
    archive_plan_filter(a, &basis->filter, most.frame);
    ARCHIVE_INT(a, basis->likeliest_goal, 0, most.goal);
    archive_segments(a, &c->open.log, most);
    archive_corrections(a, &c->open.log.corrections, most);
    archive_base(a, &c->open, &basis->aligner->plan, most);
    archive_settled(a, &c->open, basis->model, most);
    ARCHIVE_INT(a, c->open.told_goal, -1, most.goal);
    ARCHIVE_INT(a, c->boundary, NO_FRAME, most.frame);
    c->idle = archive_odds(a, c->idle);
    ARCHIVE_INT(a, c->last_action, NO_FRAME, most.frame);
    ARCHIVE_INT(a, c->last_tell, NO_FRAME, most.frame);
    ARCHIVE_DOUBLE(a, c->tempo, -greatest_logarithm, greatest_logarithm);
    ARCHIVE_BOOL(a, c->diverged);
    ARCHIVE_BOOL(a, c->rejoining);
    ARCHIVE_BOOL(a, c->stale);
    archive_tracker(a, &c->tracker, most);
    bool listed = archive_announced(a, &c->checklist, basis->model, most);
    if (archive_restores(a) && !a->failed && listed)
        archive_allocated(a, check_resume(c, most.frame));
    archive_require(a, listed || c->stale);
}
