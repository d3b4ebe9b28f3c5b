#include "check/actions.h"

#include "base/numeric.h"
#include "check/beam.h"

#include <assert.h>
#include <string.h>

/* Two segments of a label around a pause may be one action if all three are no longer than this
 * many usual ones. The pause counts as a part of a usual one at most. */
static const double resumed_length = 1.5, counted_pause = 0.25;
/* An action with lower odds, as a logarithm, is likelier an error than a step out of place. Such
 * actions do not part the one that they interrupt, if they take no more than this share of its
 * usual length. */
static const double doubtful_odds = 4, longest_interruption = 0.5;
/* Odds are rounded to this step, so that an alignment is not repeated for every frame. */
static const double odds_step = 0.25;
/* A tempo starts as if so many actions had taken their usual time. */
static const double usual_actions = 3;
/* The most further steps that one long action may stand for. */
enum { MOST_REPEATS = 15 };

typedef struct {
    action_log *log;
    const gep_model *model;
    double fps;
    pace pace;
    size_t settled;
    size_t told; /* corrections that are among the observations already */
} observer;

static double frames_of(const action_segment *s) {
    return (double)(s->end - s->start);
}

static pace pace_after(pace p, const action_segment *s, const gep_model *model, double fps) {
    double seconds = frames_of(s) / fps, usual = model->durations[s->label].mean;
    return (pace){.longest = fmax(p.longest, seconds),
                  .total = p.total + seconds,
                  .count = p.count + 1,
                  .slowness = p.slowness + (usual > 0 ? log(seconds / usual) : 0),
                  .timed = p.timed + (usual > 0)};
}

/* Of the final segments, and the tentative ones that are over. */
static pace finished_pace(const action_log *log, const gep_model *model, double fps) {
    pace p = log->pace;
    for (size_t i = log->final_count; i < log->segments.count && !log->segments.at[i].ongoing; i++)
        p = pace_after(p, &log->segments.at[i], model, fps);
    return p;
}

static double stated_frames(const observer *o, int32_t label) {
    return o->model->durations[label].mean * o->fps;
}

static bool is_several_steps(const gep_model *model, int32_t label) {
    for (const plan *p = model->plans.at; p < array_end(&model->plans); p++)
        if (plan_step_of(p, label) >= 0 && plan_twin(p, plan_step_of(p, label)) >= 0)
            return true;
    return false;
}

/* How long one action may be, for two segments that may be parts of one. Without a stated
 * length, the label's other steps tell, or else the episode's longest action. */
static double whole_frames(const observer *o, const action_segment *part,
                           const action_segment *rest) {
    if (stated_frames(o, part->label) > 0)
        return stated_frames(o, part->label);
    double longest = 0;
    for (const action_segment *s = o->log->segments.at; s < array_end(&o->log->segments); s++)
        if (s->label == part->label && s != part && s != rest && !s->ongoing)
            longest = fmax(longest, frames_of(s));
    return longest > 0 && is_several_steps(o->model, part->label) ? longest
                                                                  : o->pace.longest * o->fps;
}

/* The earlier segment that segment `index` goes on with, or NULL. */
static const action_segment *resumed_segment(const observer *o, size_t index) {
    const action_segment *all = o->log->segments.at, *s = &all[index];
    size_t before = index;
    double interruption = 0;
    while (before && all[before - 1].label != s->label && all[before - 1].odds < doubtful_odds)
        interruption += frames_of(&all[--before]);
    if (s->whole || !before || all[before - 1].label != s->label)
        return NULL;
    const action_segment *earlier = &all[before - 1];
    const correction_array *told = &o->log->corrections;
    for (const correction *c = told->at; c < array_end(told); c++)
        if (c->label == s->label && c->frame >= earlier->end && c->frame <= s->start)
            return NULL;
    double usual = whole_frames(o, earlier, s);
    double pause = fmin((double)(s->start - earlier->end), counted_pause * usual);
    bool fits = frames_of(earlier) + pause + frames_of(s) <= resumed_length * usual;
    bool stands =
        earlier->observation >= 0 && !observed_is_void(&o->log->observed.at[earlier->observation]);
    return stands && (before < index ? interruption <= longest_interruption * usual : fits)
               ? earlier
               : NULL;
}

/* How many usual actions of its label a segment is as long as, beyond the first. Without a stated
 * length, the episode's other actions tell what is usual. */
static size_t repeats_of(const observer *o, size_t index) {
    const action_segment *s = &o->log->segments.at[index];
    const pace *p = &o->pace;
    bool counted = !s->ongoing;
    double usual = stated_frames(o, s->label);
    if (usual == 0 && p->count > counted)
        usual = (p->total * o->fps - counted * frames_of(s)) / (p->count - counted);
    if (s->whole || usual <= 0)
        return 0;
    return (size_t)fmin(fmax(round(frames_of(s) / usual) - 1, 0), MOST_REPEATS);
}

static bool has_room(const observer *o) {
    return o->log->observed.count - o->settled < MAX_ALIGNED;
}

static bool add(observer *o, observed one) {
    return !has_room(o) || array_push(&o->log->observed, one);
}

static float rounded(double odds) {
    return (float)(round(fmin(odds, SUREST_ODDS) / odds_step) * odds_step);
}

/* Adds the corrections that came up to and in this frame. */
static bool add_corrections(observer *o, int64_t frame) {
    const correction_array *told = &o->log->corrections;
    for (; o->told < told->count && told->at[o->told].frame <= frame; o->told++) {
        const correction *c = &told->at[o->told];
        if (c->done && c->action_start >= 0)
            continue;
        if (!add(o, (observed){.start = c->frame,
                               .end = c->frame,
                               .overtime = -1,
                               .label = c->label,
                               .ordinal = c->ordinal,
                               .kind = c->done ? TOLD_DONE : TOLD_NOT_DONE}))
            return false;
    }
    return true;
}

/* The last correction that is about the segment's action, or NULL. The parse may have moved its
 * start since. */
static const correction *correction_of(const observer *o, const action_segment *s) {
    const correction_array *told = &o->log->corrections;
    for (size_t i = told->count; i-- > 0;) {
        const correction *c = &told->at[i];
        if (c->action_start >= 0 && c->label == s->label && s->start < c->action_end &&
            s->end > c->action_start)
            return c;
    }
    return NULL;
}

static observed action_of(const action_segment *s, int64_t start) {
    bool overtime = s->unusual > 0 && s->end - start > s->unusual;
    return (observed){.start = start,
                      .end = s->end,
                      .overtime = overtime ? start + s->unusual : -1,
                      .odds = rounded(s->odds),
                      .label = s->label,
                      .kind = OBSERVED_ACTION,
                      .ongoing = s->ongoing};
}

/* The parts of one action bear each other out. */
static void lend_odds(observer *o, const action_segment *part) {
    const action_segment *first = part;
    while (first->resumes)
        first = resumed_segment(o, (size_t)(first - o->log->segments.at));
    observed *action = &o->log->observed.at[first->observation];
    action->odds = rounded(log_add(action->odds, part->odds));
}

/* What the classifier goes on showing after a denial is the denied action still, until it has
 * lasted as long as a new one would. */
static bool add_denied(observer *o, action_segment *s, const correction *denial) {
    observed denied = action_of(s, s->start);
    denied.odds = -INFINITY;
    denied.overtime = -1;
    double usual = model_usual_seconds(o->model, s->label, o->model->step_seconds) * o->fps;
    if ((double)(s->end - denial->frame) <= usual)
        return add(o, denied);
    if (!add_corrections(o, denial->frame))
        return false;
    s->observation = has_room(o) ? (int32_t)o->log->observed.count : -1;
    return add(o, action_of(s, denial->frame));
}

static bool add_segment(observer *o, size_t index) {
    action_segment *s = &o->log->segments.at[index];
    if (!add_corrections(o, s->start))
        return false;
    const correction *told = correction_of(o, s), *denial = told && !told->done ? told : NULL;
    s->resumes = !denial && resumed_segment(o, index);
    s->observation = has_room(o) ? (int32_t)o->log->observed.count : -1;
    if (denial)
        return add_denied(o, s, denial);
    observed action = action_of(s, s->start), repeat = action;
    if (told)
        action.odds = SUREST_ODDS;
    if (s->resumes) {
        lend_odds(o, s);
        action.kind = OBSERVED_REPEAT;
        action.odds = fminf(action.odds, 0);
    }
    repeat.kind = OBSERVED_REPEAT;
    repeat.odds = 0;
    repeat.overtime = -1;
    bool ok = add(o, action);
    for (size_t n = repeats_of(o, index); ok && n > 0; n--)
        ok = add(o, repeat);
    return ok;
}

size_t actions_before(const action_log *log, int64_t frame) {
    size_t count = log->segments.count;
    while (count && log->segments.at[count - 1].start >= frame)
        count--;
    return count;
}

bool actions_observe(action_log *log, size_t settled, int64_t until, const gep_model *model,
                     double fps) {
    assert(settled <= log->observed.count);
    observer o = {.log = log,
                  .model = model,
                  .fps = fps,
                  .pace = finished_pace(log, model, fps),
                  .settled = settled};
    log->observed.count = log->stable = settled;
    for (size_t i = 0, count = actions_before(log, until); i < count; i++) {
        if (i < log->final_count)
            log->stable = log->observed.count;
        if (!add_segment(&o, i))
            return false;
    }
    return add_corrections(&o, until);
}

void actions_finalize(action_log *log, const gep_model *model, double fps) {
    assert(log->final_count < log->segments.count);
    log->pace = pace_after(log->pace, &log->segments.at[log->final_count++], model, fps);
}

double actions_tempo(const action_log *log, const gep_model *model, double fps) {
    pace p = finished_pace(log, model, fps);
    return p.slowness / (p.timed + usual_actions);
}

void actions_drop_corrections(action_log *log, int64_t frame) {
    size_t past = 0;
    while (past < log->corrections.count && log->corrections.at[past].frame <= frame)
        past++;
    array_drop_front(&log->corrections, past);
}

void actions_begin_episode(action_log *log, int64_t start) {
    actions_drop_corrections(log, start);
    log->segments.count = log->final_count = log->observed.count = log->stable = 0;
    log->pace = (pace){0};
}

void actions_free(action_log *log) {
    array_free(&log->segments);
    array_free(&log->corrections);
    array_free(&log->observed);
    *log = (action_log){0};
}
