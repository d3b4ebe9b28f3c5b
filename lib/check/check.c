#include "check/check.h"

#include "base/numeric.h"
#include "check/follow.h"
#include "check/stall.h"
#include "model/limits.h"

/* The verdict is reached again whenever the parse gains or loses an action, and every so many
 * seconds. Once the latest action is certain or no longer new, those are more, and so many frames
 * at least. They count from the last verdict, so streams that began together do not keep in step.
 */
static const double refresh_seconds = 0.25, new_seconds = 2, quiet_refresh_seconds = 2;
enum { QUIET_REFRESH_FRAMES = 8 };

/* A visit of a node is cheaper than the work on state sets that a frame's budget counts. */
enum { WORK_FOR_BUDGET = 8 };

/* With a classifier that errs, the search's estimate of a step is low on purpose, and by that a
 * brief error would pass for a step. So the model's own duration stands, unless the estimate is
 * longer or very much shorter. */
static double judged_step_seconds(const check *c, const gep_model *model, const timing *t) {
    static const double most_doubted = 4;
    double doubted = c->classifier_errs ? most_doubted * t->step_seconds : 0;
    return fmax(t->step_seconds, fmin(model->step_seconds, doubted));
}

static double unusual_pause(const gep_model *model, const timing *t) {
    int32_t pause = model_background(model);
    double frames = pause < 0 ? 0 : timing_durations(t, pause)->unusual;
    return fmax(frames, fmax(model->settings.rest * t->fps, 1));
}

bool check_begin(check *c, const gep_model *model, aligner *a, const timing *t) {
    if (c->basis.aligner == a) {
        check_retime(c, t);
        return true;
    }
    confidence begun = {0};
    plan_filter filter = {0};
    if (!confidence_begin(&begun, model, t->fps) || !plan_filter_begin(&filter, model)) {
        confidence_free(&begun);
        plan_filter_free(&filter);
        return false;
    }
    confidence_retime(&begun, t->fps, judged_step_seconds(c, model, t));
    if (c->basis.model)
        begun.flicker = c->basis.confidence.flicker;
    confidence_free(&c->basis.confidence);
    plan_filter_free(&c->basis.filter);
    c->basis = (check_basis){.model = model,
                             .aligner = a,
                             .confidence = begun,
                             .filter = filter,
                             .fps = t->fps,
                             .unusual_pause = unusual_pause(model, t),
                             .frames = c->basis.frames,
                             .delay = c->basis.delay};
    episode_begin(&c->open, NO_FRAME);
    episode_begin(&c->next, NO_FRAME);
    c->boundary = c->last_action = c->last_tell = NO_FRAME;
    c->checklist.shown = (gep_checklist){.revision = c->checklist.shown.revision};
    c->idle = -INFINITY;
    c->stale = true;
    return true;
}

void check_retime(check *c, const timing *t) {
    c->basis.unusual_pause = unusual_pause(c->basis.model, t);
    if (t->fps == c->basis.fps &&
        judged_step_seconds(c, c->basis.model, t) == c->basis.confidence.step_seconds)
        return;
    c->basis.fps = t->fps;
    confidence_retime(&c->basis.confidence, t->fps, judged_step_seconds(c, c->basis.model, t));
    c->stale = true;
}

void check_free(check *c) {
    text_free(&c->news_ids);
    confidence_free(&c->basis.confidence);
    plan_filter_free(&c->basis.filter);
    episode_free(&c->open);
    episode_free(&c->next);
    array_free(&c->found);
    tracker_free(&c->tracker);
    checklist_free(&c->checklist);
    events_free(&c->events);
    array_free(&c->path);
}

episode_standing check_standing(const check *c, bool waiting) {
    const verdict *v = &check_shown(c)->verdict;
    return (episode_standing){.acted = c->last_action != NO_FRAME,
                              .steps_remain = v->begun && v->steps_remain,
                              .moving = waiting && c->last_tell == NO_FRAME};
}

static double stall_seconds(const check_basis *b) {
    double stated = b->model->settings.stall;
    return stated > 0 ? stated : PAUSES_IN_STALL * b->unusual_pause / b->fps;
}

/* Nobody stalls before they have begun, in a wait of the plan, or as they say what they have done.
 */
static void note_idleness(check *c, bool idle) {
    const check_basis *b = &c->basis;
    const verdict *v = &check_shown(c)->verdict;
    bool excused = !v->begun || b->frames <= MAX(v->waits_until, c->last_tell + 1);
    c->idle_sum = excused ? 0
                          : fmin(idle_sum_after(c->idle_sum, idle, 1 / b->fps),
                                 GREATEST_IDLE_SUM * stall_seconds(b));
}

bool check_observe(check *c, const double *probs, const gep_prediction *out) {
    check_basis *b = &c->basis;
    int32_t likeliest = (int32_t)argmax(out->goals, b->model->plans.count);
    c->stale |= likeliest != b->likeliest_goal && !check_shown(c)->verdict.begun;
    b->likeliest_goal = likeliest;
    if (!probs)
        return true;
    note_idleness(c, out->raw == model_background(b->model));
    c->stale |= out->current != b->confidence.peaks.current;
    c->stale |= c->boundary == NO_FRAME && plan_filter_lags(&b->filter);
    return confidence_observe(&b->confidence, out->frame, probs, out->raw, out->current) &&
           plan_filter_observe(&b->filter, out, probs, b->fps, b->unusual_pause);
}

static bool fill_checklist(check *c, bool resumed) {
    const aligned_episode *shown = check_shown(c);
    c->schedule = schedule_of(shown, &c->basis);
    c->stalled = resumed ? c->stalled : c->idle_sum >= stall_seconds(&c->basis);
    checklist_source source = {.model = c->basis.model,
                               .basis = &c->basis,
                               .schedule = &c->schedule,
                               .stalled = shown->verdict.begun && c->stalled,
                               .resumed = resumed,
                               .verdict = &shown->verdict,
                               .actions = shown->log.observed.at,
                               .mistakes = &c->tracker.standing,
                               .judge = &c->open.verdict,
                               .mistake_changes = c->tracker.changes};
    return checklist_fill(&c->checklist, &source);
}

static bool is_due(const check *c, const open_parse *open, int64_t frames) {
    const segment_array *segments = &c->open.log.segments;
    bool is_new = segments->count && array_last(segments).ongoing &&
                  array_last(segments).odds < SUREST_ODDS &&
                  (double)(frames - array_last(segments).start) <= new_seconds * c->basis.fps;
    double interval = is_new ? fmax(1, refresh_seconds * c->basis.fps)
                             : fmax(QUIET_REFRESH_FRAMES, quiet_refresh_seconds * c->basis.fps);
    return c->stale || frames - c->refreshed >= llround(interval) || !follow_is_current(c, open);
}

bool check_update(check *c, history *h, const search *s, int64_t frames) {
    if (s->methods->after_the_fact || is_due(c, &h->parse, frames)) {
        if (!follow_parse(c, h, s, 0, frames) ||
            (!c->unchecked && (!follow_announce(c) || !fill_checklist(c, false))))
            return false;
        c->refreshed = c->basis.frames;
        c->tempo = actions_tempo(&c->open.log, c->basis.model, c->basis.fps);
        c->stale = false;
    }
    size_t index = c->open.log.final_count;
    for (parsed_segment *p = h->parse.segments.at; p < array_end(&h->parse.segments); p++)
        if (parsed_is_action(p))
            follow_mark(c, index++, p);
    return true;
}

/* Names the rules above the step of the episode's last segment. */
static bool name_path(check *c, const aligned_episode *e) {
    const verdict *v = &e->verdict;
    const action_segment *segment = &array_last(&e->log.segments);
    if (segment->observation < 0 || v->actions.at[segment->observation].step < 0)
        return true;
    derivation d = derivation_in(&v->best);
    size_t at = (size_t)v->steps.at[v->actions.at[segment->observation].step].listed.node;
    size_t most = d.at[at].depth, first = most;
    if (!array_reserve(&c->path, most))
        return false;
    while (at > 0) {
        at = derivation_parent(d, at);
        if (grammar_is_named(&c->basis.aligner->plan.grammar, d.at[at].symbol))
            c->path.at[--first] = c->basis.model->bound.names.at[d.at[at].symbol];
    }
    c->path.count = most;
    array_drop_front(&c->path, first);
    return true;
}

bool check_show(check *c, const history *h, gep_prediction *out) {
    const skip_list *skipped = &c->checklist.skipped;
    schedule_show(&c->schedule, &c->basis, out);
    checklist_count_down(&c->checklist, schedule_gain(&c->schedule, &c->basis));
    out->skipped = skipped->at;
    out->skipped_p = skipped->p;
    out->skipped_count = c->boundary == NO_FRAME ? skipped->count : 0;
    if (!check_leads(c))
        return true;
    const aligned_episode *e = check_shown(c);
    const segment_array *segments = &e->log.segments;
    bool acting =
        segments->count && (array_last(segments).ongoing ||
                            array_last(segments).end == array_last(&h->parse.segments).segment.end);
    c->path.count = 0;
    if (acting && !c->unchecked && !e->given_up && !name_path(c, e))
        return false;
    out->path = c->path.at;
    out->path_length = c->path.count;
    return true;
}

static void allow_work(const check *c) {
    const gep_model *model = c->basis.model;
    aligner_allow(c->basis.aligner, WORK_FOR_BUDGET * frame_budget(model, &model->settings));
}

void check_begin_call(check *c) {
    allow_work(c);
    check_clear_news(c);
}

bool check_prepare(check *c) {
    allow_work(c);
    return !c->stale || follow_judge(c);
}

const gep_mistake *check_next_mistake(check *c) {
    const found_mistake *found = tracker_next(&c->tracker);
    c->mistake_step = found && found->ordinal ? c->news_ids.at + c->news_ids_read : NULL;
    c->news_ids_read += c->mistake_step ? strlen(c->mistake_step) + 1 : 0;
    if (!found)
        return NULL;
    c->mistake = found->mistake;
    c->mistake.frame = basis_undelay(&c->basis, c->mistake.frame);
    return &c->mistake;
}

bool check_resume(check *c, int64_t frames) {
    c->basis.frames = c->refreshed = c->refreshed ? c->refreshed : frames;
    aligner_allow(c->basis.aligner, 0);
    bool ok = follow_judge(c) && fill_checklist(c, true);
    c->basis.frames = frames;
    if (ok)
        checklist_count_down(&c->checklist, schedule_gain(&c->schedule, &c->basis));
    return ok;
}

void check_clear_news(check *c) {
    events_clear(&c->events);
    tracker_clear_news(&c->tracker);
    text_clear(&c->news_ids);
    c->news_ids_read = 0;
    c->mistake_step = NULL;
}
