/* Reads the check of a stream that was saved in format 1. That format holds the episode's actions,
 * each with a probability, and tells by label. It has no peaks, so each action gets a clear one. */
#include "check/archive.h"
#include "check/follow.h"

#include <float.h>

/* As a logarithm: the odds of an action that format 1 gave a probability of a half. */
static const double even_odds = 4;

/* Reads a value that today's check has no use for. */
static void pass_int(archive *a) {
    archive_int(a, 0, -1, ARCHIVE_COUNT_MAX);
}

static void pass_ints(archive *a, int64_t count) {
    for (int64_t i = 0; i < count && !a->failed; i++)
        pass_int(a);
}

static void pass_double(archive *a) {
    double unused = 0;
    ARCHIVE_DOUBLE(a, unused, -FLT_MAX, FLT_MAX);
}

static int64_t read_count(archive *a) {
    return archive_int(a, 0, 0, INT32_MAX);
}

static bool read_bool(archive *a) {
    return archive_int(a, 0, 0, 1);
}

/* The search's steps and skips, which the actions repeat. */
static void pass_steps(archive *a) {
    enum { FIELDS_OF_STEP = 5, FIELDS_OF_SKIP = 2 };
    pass_int(a);
    pass_ints(a, FIELDS_OF_STEP * read_count(a));
    pass_ints(a, FIELDS_OF_SKIP * read_count(a));
}

/* A step that the search skipped is an empty segment. */
static action_segment read_action(archive *a, archive_bounds most) {
    enum { FLAGS_BEFORE_ONGOING = 2 };
    action_segment s = {0};
    float p = 0;
    ARCHIVE_INT(a, s.start, 0, most.frame);
    ARCHIVE_INT(a, s.end, s.start, most.frame);
    int64_t overtime = archive_int(a, 0, -1, ARCHIVE_COUNT_MAX);
    ARCHIVE_FLOAT(a, p, 0, ARCHIVE_CHANCE_MAX);
    ARCHIVE_INT(a, s.label, 0, most.label);
    pass_int(a); /* its goal */
    pass_int(a); /* how many usual actions it is as long as */
    if (archive_int(a, 0, MOVE_STEP, MOVE_INSERT) == MOVE_SKIP)
        s.end = s.start;
    pass_ints(a, FLAGS_BEFORE_ONGOING);
    ARCHIVE_BOOL(a, s.ongoing);
    pass_int(a);
    s.unusual = MAX(overtime - s.start, 0);
    s.odds = (float)(even_odds + readout_logit(p));
    return s;
}

/* Returns how many of them are final. */
static size_t read_actions(archive *a, segment_array *all, archive_bounds most) {
    ARCHIVE_ARRAY(a, all, SIZE_MAX);
    for (action_segment *s = all->at; s < array_end(all); s++)
        *s = read_action(a, most);
    size_t final_count = (size_t)archive_int(a, 0, 0, (int64_t)all->count);
    pass_int(a);
    return final_count;
}

static void pass_confidence(archive *a, archive_bounds most) {
    enum { SUMS = 5 };
    float *seen = NEW(float, most.label + 1);
    if (archive_allocated(a, seen))
        archive_floats(a, seen, (size_t)most.label + 1, -1, FLT_MAX);
    free(seen);
    for (int i = 0; i < SUMS; i++)
        pass_double(a);
}

static int by_frame(const void *left, const void *right) {
    const correction *a = left, *b = right;
    return a->frame != b->frame ? ORDER(a->frame, b->frame) : ORDER(a->label, b->label);
}

/* A denial there took back every earlier action of its label. */
static void read_tells(archive *a, check *c, archive_bounds most) {
    correction_array *told = &c->open.log.corrections;
    ARCHIVE_ARRAY(a, told, (size_t)most.label + 1);
    for (correction *t = told->at; t < array_end(told); t++) {
        ARCHIVE_INT(a, t->frame, 0, most.frame);
        ARCHIVE_INT(a, t->label, 0, most.label);
        ARCHIVE_BOOL(a, t->done);
        t->ordinal = 1;
        t->action_start = t->done ? -1 : 0;
        t->action_end = t->frame;
        c->last_tell = MAX(c->last_tell, t->frame);
    }
    array_sort(told, by_frame);
    ARCHIVE_INT(a, c->open.told_goal, -1, most.goal);
    if (c->open.told_goal >= 0)
        c->last_tell = MAX(c->last_tell, 0);
}

static void read_flags(archive *a, check *c, archive_bounds most) {
    int64_t likeliest = archive_int(a, 0, -1, most.goal);
    c->basis.likeliest_goal = (int32_t)MAX(likeliest, 0);
    c->open.truncated = read_bool(a);
    pass_int(a); /* whether the activity may end */
    bool rejoined = read_bool(a), corrected = read_bool(a);
    c->diverged = rejoined || corrected;
    pass_int(a); /* whether it was stale */
}

/* Returns whether the stream has had a checklist. */
static bool read_checklist(archive *a, checklist *list) {
    enum { INTS_OF_STEP = 3 };
    ARCHIVE_COUNT(a, list->shown.revision);
    if (!read_bool(a))
        return false;
    pass_int(a); /* its goal */
    for (int64_t steps = read_count(a); steps > 0 && !a->failed; steps--) {
        pass_double(a);
        pass_ints(a, INTS_OF_STEP);
    }
    return true;
}

static void read_mistakes(archive *a, mistake_tracker *t, archive_bounds most) {
    ARCHIVE_ARRAY(a, &t->standing, SIZE_MAX);
    ARCHIVE_INT(a, t->settled, 0, t->standing.count);
    for (found_mistake *m = t->standing.at; m < array_end(&t->standing); m++) {
        archive_mistake(a, &m->mistake, most);
        m->ordinal = 0;
    }
}

static bool add_peak(peaks *p, const action_segment *s) {
    peak clear = {.start = s->start, .frame = s->end - 1, .top = {1, 1, 1}, .label = s->label};
    if (s->ongoing)
        p->labels[s->label].now = clear.top;
    return array_push(&p->closed, clear);
}

static bool add_action(check *c, action_segment s, bool final) {
    action_log *log = &c->open.log;
    if (s.end == s.start || (log->segments.count && s.start < array_last(&log->segments).end))
        return true;
    s.whole = c->basis.model->settings.plain;
    if (!array_push(&log->segments, s))
        return false;
    if (!final)
        return c->basis.confidence.peaks.closed.count >= PEAKS_OF_LABEL ||
               add_peak(&c->basis.confidence.peaks, &s);
    actions_finalize(log, c->basis.model, c->basis.fps);
    c->last_action = s.end;
    return !episode_is_crowded(&c->open) || episode_settle(&c->open, &c->basis);
}

/* The mistakes that stood are found again, now with their steps, and are no news. */
static bool resume(check *c, int64_t frames) {
    bool ok = follow_judge(c) && follow_announce(c);
    check_clear_news(c);
    return ok && check_resume(c, frames);
}

void restore_check_of_format_1(archive *a, check *c, archive_bounds most) {
    segment_array actions = {0};
    aligner_allow(c->basis.aligner, 0);
    pass_steps(a);
    size_t final_count = read_actions(a, &actions, most);
    ARCHIVE_DOUBLE(a, c->tempo, -FLT_MAX, FLT_MAX);
    pass_confidence(a, most);
    read_tells(a, c, most);
    read_flags(a, c, most);
    bool listed = read_checklist(a, &c->checklist);
    read_mistakes(a, &c->tracker, most);
    for (size_t i = 0; i < actions.count && !a->failed; i++)
        archive_allocated(a, add_action(c, actions.at[i], i < final_count));
    array_free(&actions);
    if (listed && !a->failed)
        archive_allocated(a, resume(c, most.frame));
}
