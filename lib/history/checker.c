#include "history/checker.h"

#include "history/goals.h"

#include <math.h>

/* A review is repeated for a change of this much in a deed's probability. */
static const float noticeable = 0.04F;

/* A person's tempo is drawn toward the usual one as if by this many more deeds. */
static const double usual_deeds = 3;

/* Final deeds that no step needs are forgotten whenever this many more have come. */
enum { SPARE_DEEDS = 128 };

bool checker_begin(checker *c, const gep_model *model) {
    if ((!c->trust.seen && !(c->trust.seen = NEW(float, model->labels.count))) ||
        !array_reserve(&c->deeds, 1))
        return false;
    if (c->model != model)
        c->told_goal = c->likeliest_goal = -1;
    c->model = model;
    c->stale = true;
    return true;
}

void checker_free(checker *c) {
    array_free(&c->deeds);
    array_free(&c->told);
    free(c->trust.seen);
    review_free(&c->review);
    bulletin_free(&c->bulletin);
}

/* The deeds from `first` up to `end`. What the stream was told holds for the oldest episode only.
 */
static dossier dossier_of(const checker *c, size_t first, size_t end, bool rejoined) {
    static const told_array nothing = {0};
    return (dossier){.model = c->model,
                     .deeds = c->deeds.at + first,
                     .count = end - first,
                     .told = first ? &nothing : &c->told,
                     .trust = &c->trust,
                     .told_goal = first ? -1 : c->told_goal,
                     .likeliest_goal = c->likeliest_goal,
                     .parsed = !model_is_loose(c->model) && !rejoined};
}

static bool is_among(const plan *p, step_set steps, int32_t label) {
    for (int32_t step = plan_step_of(p, label); step >= 0; step = plan_twin(p, step))
        if (steps_have(&steps, step))
            return true;
    return false;
}

static const deed *next_action(const deed *from, const deed *end) {
    while (from < end && from->move == MOVE_SKIP)
        from++;
    return from < end ? from : NULL;
}

/* The steps that a pursuit still owes, but for those that the stream may have joined too late for.
 */
static step_set steps_owed(const review *r, const dossier *d) {
    const pursuit *p = &r->pursuits.at[r->latest];
    step_set owed = steps_without(p->owed, p->done);
    for (const deed *one = d->deeds; one < d->deeds + d->count; one++)
        if (one->found.pursuit == r->latest && review_passing(one) < LIKELY)
            owed = steps_without(owed, one->found.passes);
    return owed;
}

/* A mistake, or a classifier's error, can look like a new activity to the search. This says whether
 * the deeds from `restart` on really begin one, after those that were reviewed. */
static bool begins_anew(const review *r, const dossier *d, const deed *restart, const deed *end) {
    const deed *first = next_action(restart, end),
               *second = first ? next_action(first + 1, end) : NULL;
    const pursuit *p = &r->pursuits.at[r->latest];
    if (!first || !steps_count(p->firm))
        return true;
    /* An error is brief, and the action that it interrupted goes on. */
    bool brief = first->p < LIKELY && !first->ongoing && (!second || second->resumes);
    if (brief || (first->resumes && first > restart))
        return false;
    /* A plan may find a step lacking where the grammar, which is exact, does not. */
    if (first == restart && first->after_end && review_is_flawless(d))
        return true;
    if (is_among(p->plan, steps_owed(r, d), first->label))
        return false;
    if (plan_step_of(p->plan, first->label) < 0 ||
        (second && plan_step_of(p->plan, second->label) < 0))
        return true;
    /* The same goal again. After a finished one, its first step may be forgotten; an unfinished one
     * is begun again only by doing its first two steps again. */
    if (!steps_count(steps_without(p->owed, steps_or(p->done, p->passed))))
        return first - restart <= 1;
    return first == restart && is_among(p->plan, p->done, first->label) && second &&
           is_among(p->plan, p->done, second->label);
}

/* Mistakes are those of the oldest episode, and the checklist is of the newest. They differ while a
 * restart is tentative. */
static bool review_all(checker *c, bool posting) {
    c->shown_from = 0;
    c->shown_rejoined = c->rejoined;
    for (size_t i = c->final_count;; i++) {
        bool last = i == c->deeds.count;
        if (!last && (!c->deeds.at[i].restart || i == c->shown_from))
            continue;
        dossier d = dossier_of(c, c->shown_from, i, c->shown_rejoined);
        if (!review_run(&c->review, &d))
            return false;
        bool anew = !last && begins_anew(&c->review, &d, &c->deeds.at[i], array_end(&c->deeds));
        if (posting && (last || anew) && !c->shown_from &&
            !bulletin_post_mistakes(&c->bulletin, &c->review))
            return false;
        if (last)
            return !posting || bulletin_post_checklist(&c->bulletin, &c->review, &d);
        c->shown_from = anew ? i : c->shown_from;
        c->shown_rejoined = !anew;
    }
}

bool checker_review_quietly(checker *c) {
    return review_all(c, false);
}

static deed deed_of(const checker *c, const search *s, const backpointer *b, int64_t start,
                    int64_t end, size_t index) {
    deed d = {.start = start,
              .end = end,
              .overtime = -1,
              .label = b->label,
              .goal = -1,
              .move = b->move,
              .restart = b->restart};
    const told_step *told = told_find(&c->told, b->label);
    /* A deed that was denied is as good as skipped, once it is over. */
    if (told && !told->done && end < told->frame)
        d.move = MOVE_SKIP;
    if (d.move == MOVE_SKIP)
        return d;
    double fps = s->timing->fps,
           seconds = fmin((double)(end - start) / fps, c->trust.seen[b->label]);
    /* A detection has no frames to go by, so it is trusted as far as the parses agree on it. */
    d.p = s->methods->after_the_fact ? (float)search_share_with(s, b->label)
                                     : trust_in(&c->trust, c->model, b->label, seconds);
    d.resumes = !s->methods->after_the_fact &&
                trust_resumes(&c->trust, c->model, fps, c->deeds.at, index, &d);
    int64_t unusual = (int64_t)timing_durations(s->timing, b->label)->unusual;
    if (c->model->durations[b->label].mean > 0 && !c->model->settings.plain &&
        end - start > unusual)
        d.overtime = start + unusual;
    return d;
}

static bool reviewed_alike(const deed *a, const deed *b) {
    return a->label == b->label && a->move == b->move && a->restart == b->restart &&
           a->goal == b->goal && a->ongoing == b->ongoing && a->resumes == b->resumes &&
           a->times == b->times && (a->overtime < 0) == (b->overtime < 0) &&
           (a->p < LIKELY) == (b->p < LIKELY) && fabsf(a->p - b->p) < noticeable;
}

/* Replaces a tentative deed. What the review rests on stays unless it has changed noticeably. */
static void replace(checker *c, size_t index, deed fresh) {
    deed *old = &c->deeds.at[index];
    c->stale = c->stale || index >= c->deeds.count || !reviewed_alike(old, &fresh);
    if (c->stale) {
        *old = fresh;
    } else {
        old->start = fresh.start;
        old->end = fresh.end;
    }
}

static double tempo_of(const checker *c, double fps) {
    double sum = 0, count = usual_deeds;
    for (const deed *d = c->deeds.at; d < array_end(&c->deeds); d++) {
        double usual = c->model->durations[d->label].mean * fps;
        if (usual > 0 && d->end > d->start && !d->ongoing) {
            sum += log((double)(d->end - d->start) / usual);
            count++;
        }
    }
    return sum / count;
}

bool checker_follow(checker *c, const search *s, const backpointer *steps, size_t count,
                    int64_t start, int64_t frames, bool closing) {
    if (!array_reserve(&c->deeds, c->final_count + count))
        return false;
    size_t index = c->final_count, skips = 0;
    pace final_pace = c->trust.pace;
    for (size_t i = 0; i + 1 < count; i++)
        if (steps[i].move != MOVE_PAUSE)
            pace_add(&c->trust.pace,
                     (double)(steps[i + 1].start - steps[i].start) / s->timing->fps);
    for (size_t i = 0; i < count; i++) {
        int64_t end = segment_end(s, steps + i, count - i, start, frames);
        if (steps[i].move == MOVE_SKIP) {
            skips++;
        } else if (steps[i].move != MOVE_PAUSE) {
            deed action = deed_of(c, s, &steps[i], start, end, index);
            action.times = trust_times(&c->trust, c->model, action.label,
                                       (double)(end - start) / s->timing->fps, i + 1 < count);
            action.after_end = i ? state_end(steps[i - 1].state) > 0 : c->may_end;
            action.ongoing = i + 1 == count && !closing;
            action.goal =
                c->model->plans.several ? goal_of_step(steps + i, count - i, closing) : -1;
            for (; skips; skips--) {
                deed skip = deed_of(c, s, &steps[i - skips], start, start, index);
                skip.p = action.p;
                replace(c, index++, skip);
            }
            replace(c, index++, action);
        }
        start = end;
    }
    c->stale |= index != c->deeds.count;
    c->deeds.count = index;
    if (c->stale)
        c->tempo = tempo_of(c, s->timing->fps);
    bool ok = !c->stale || review_all(c, true);
    c->stale = !ok;
    c->trust.pace = final_pace;
    return ok;
}

/* Deeds go with a pursuit that is over, and so do the older repeats of a step. */
static bool is_spare(const checker *c, int32_t i) {
    const finding *found = &c->deeds.at[i].found;
    if (found->pursuit >= 0 && c->review.pursuits.at[found->pursuit].over)
        return true;
    return (size_t)i + SPARE_DEEDS / 2 < c->final_count && !steps_count(found->passes) &&
           !(found->first && c->deeds.at[i].p >= LIKELY);
}

static bool forget_spare_deeds(checker *c) {
    dossier d = dossier_of(c, 0, c->final_count, c->rejoined);
    if (!review_run(&c->review, &d))
        return false;
    for (const fault *f = c->review.faults.at; f < array_end(&c->review.faults); f++)
        if (is_spare(c, f->deed) ||
            (f->mistake.kind == GEP_MISTAKE_ORDER && f->partner >= 0 && is_spare(c, f->partner)))
            bulletin_settle(&c->bulletin, &f->mistake);
    size_t kept = 0;
    for (int32_t i = 0; (size_t)i < c->deeds.count; i++)
        if ((size_t)i >= c->final_count || !is_spare(c, i))
            c->deeds.at[kept++] = c->deeds.at[i];
    c->kept = c->final_count -= c->deeds.count - kept;
    c->forgetful |= kept < c->deeds.count;
    c->deeds.count = kept;
    c->stale = true;
    return true;
}

bool checker_finalize(checker *c, double fps) {
    deed *d = &c->deeds.at[c->final_count++];
    double seconds = (double)(d->end - d->start) / fps;
    /* Later deeds of the label keep their share of what was seen. */
    double all = 0, seen = c->trust.seen[d->label];
    for (const deed *same = d; same < array_end(&c->deeds); same++)
        all += same->label == d->label ? (double)(same->end - same->start) / fps : 0;
    c->trust.seen[d->label] = (float)(seen - seconds * (all > seen ? seen / all : 1));
    pace_add(&c->trust.pace, seconds);
    return c->final_count < c->kept + SPARE_DEEDS || forget_spare_deeds(c);
}

bool checker_ends_here(checker *c, bool *ends) {
    dossier d = dossier_of(c, 0, c->final_count, c->rejoined);
    c->stale = true;
    if (!review_run(&c->review, &d))
        return false;
    *ends = begins_anew(&c->review, &d, c->deeds.at + c->final_count, array_end(&c->deeds));
    c->rejoined |= !*ends;
    c->shown_rejoined = c->rejoined;
    return true;
}

bool checker_conclude(checker *c, const int_array *remaining, int32_t goal) {
    size_t tentative = c->deeds.count - c->final_count, added = remaining->count;
    if (!array_reserve(&c->deeds, c->deeds.count + added + 1))
        return false;
    /* The remaining steps are reviewed as skips, which the plan may or may not need. */
    deed *end = c->deeds.at + c->final_count;
    int64_t frame = c->final_count ? end[-1].end : 0;
    memmove(end + added, end, tentative * sizeof *end);
    for (size_t i = 0; i < added; i++)
        end[i] = (deed){.start = frame,
                        .end = frame,
                        .overtime = -1,
                        .p = 1,
                        .label = remaining->at[i],
                        .goal = -1,
                        .move = MOVE_SKIP};
    dossier d = dossier_of(c, 0, c->final_count + added, c->rejoined);
    d.over = true;
    d.likeliest_goal = goal >= 0 ? goal : d.likeliest_goal;
    bool ok = review_run(&c->review, &d) && bulletin_post_mistakes(&c->bulletin, &c->review) &&
              bulletin_post_checklist(&c->bulletin, &c->review, &d);
    memmove(end, end + added, tentative * sizeof *end);
    c->shown_from = 0;
    c->shown_rejoined = c->rejoined;
    return ok;
}

void checker_next_episode(checker *c) {
    c->deeds.count -= c->final_count;
    if (c->deeds.count)
        memmove(c->deeds.at, c->deeds.at + c->final_count, c->deeds.count * sizeof(deed));
    /* What was seen of a label is now only what the new episode's own deeds account for. */
    for (int32_t k = 0; (size_t)k < c->model->labels.count; k++) {
        bool needed = false;
        for (const deed *d = c->deeds.at; d < array_end(&c->deeds); d++)
            needed |= d->label == k && d->move != MOVE_SKIP;
        c->trust.seen[k] = needed ? c->trust.seen[k] : 0;
    }
    c->final_count = c->kept = c->told.count = 0;
    c->trust.pace = (pace){0};
    c->told_goal = -1;
    c->forgetful = c->rejoined = c->shown_rejoined = c->corrected = false;
    c->stale = true;
}

bool checker_tell(checker *c, int32_t label, bool done, int64_t frames) {
    told_step *known = (told_step *)told_find(&c->told, label);
    told_step told = {.frame = frames, .label = label, .done = done};
    if (known)
        *known = told;
    else if (!array_push(&c->told, told))
        return false;
    c->stale = true;
    /* In a loop of goals, only the step's latest pursuit is meant. */
    int32_t latest = -1;
    for (size_t i = 0; i < c->final_count; i++)
        latest = MAX(latest, c->deeds.at[i].label == label ? c->deeds.at[i].found.pursuit : -1);
    for (deed *d = c->deeds.at; !done && d < array_end(&c->deeds); d++)
        if (d < c->deeds.at + c->final_count && d->label == label && d->found.pursuit == latest) {
            d->move = MOVE_SKIP;
            d->p = 0;
            d->overtime = -1;
        }
    return true;
}
