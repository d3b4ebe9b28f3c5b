/* Making segments final, and ending episodes. */
#include "check/check.h"
#include "check/corrections.h"
#include "check/follow.h"
#include "check/report.h"

typedef struct {
    check *check;
    history *history;
    search *search;
    int64_t frames;
    bool followed; /* the verdicts are about this parse */
} committer;

static bool follow(committer *w, size_t index) {
    w->check->stale = true;
    w->followed = w->followed || follow_parse(w->check, w->history, w->search, index, w->frames);
    return w->followed;
}

/* Ends the open episode where the committed segments end. What was told up to frame `until` is
 * about it. */
static bool end_episode(committer *w, int64_t until, grammar_state *last, gep_reason reason) {
    check *c = w->check;
    committed_segments *committed = &w->history->committed;
    if (!follow_filter(c, until) || !episode_judge(&c->open, &c->basis, until, INFINITY) ||
        !follow_announce(c) || !array_reserve(&c->events.all, c->events.all.count + 1))
        return false;
    episode_report *r = report_episode(c, w->search->network, last);
    if (!r)
        return false;
    r->episode.start = basis_undelay(&c->basis, committed->episode_start);
    r->episode.end = basis_undelay(&c->basis, committed->covered);
    r->episode.reason = reason;
    r->episode.empty =
        committed->episodes > 0 && c->last_action == NO_FRAME && !c->open.verdict.begun;
    c->events.all.at[c->events.all.count++] =
        (event){.model = c->basis.model, .index = committed->episodes, .report = r};
    committed_end_episode(committed);

    episode_begin(&c->open, until);
    peaks_forget_before(&c->basis.confidence.peaks, committed->covered);
    c->last_tell = c->open.log.corrections.count ? c->last_tell : NO_FRAME;
    c->boundary = c->last_action = NO_FRAME;
    c->diverged = c->rejoining = w->followed = false;
    c->stale = true;
    return plan_filter_restart(&c->basis.filter, committed->covered);
}

/* Ends the episode before segment `index` if a new activity begins there. The question is asked
 * again for as long as that segment is not final. */
static bool judge_boundary(committer *w, size_t index) {
    check *c = w->check;
    const parsed_segment *p = &w->history->parse.segments.at[index];
    if (!may_begin_activity(c, p, c->last_action))
        return true;
    if (!follow(w, index))
        return false;
    if (c->boundary != p->segment.start)
        return true;
    if (!end_episode(w, c->boundary, index ? p[-1].step.state : NULL, GEP_REASON_FINISHED))
        return false;
    /* After a pause, the search may be going on with the activity that has just ended. */
    return p->step.restart || (follow(w, index) && correct_states(c, w->search));
}

static bool settle(check *c) {
    if (!follow_judge(c) || !follow_announce(c) || !episode_settle(&c->open, &c->basis) ||
        !follow_judge(c))
        return false;
    if (!episode_mistakes(&c->open, &c->basis, &c->found))
        return false;
    tracker_settle(&c->tracker, &c->found);
    return true;
}

static bool commit_action(committer *w, size_t index) {
    check *c = w->check;
    parsed_segment *p = &w->history->parse.segments.at[index];
    if (!follow(w, index))
        return false;
    follow_mark(c, c->open.log.final_count, p);
    actions_finalize(&c->open.log, c->basis.model, c->basis.fps);
    c->last_action = p->segment.end;
    return !episode_is_crowded(&c->open) || settle(c);
}

static bool commit_segment(committer *w, size_t index) {
    check *c = w->check;
    history *h = w->history;
    const parsed_segment *p = &h->parse.segments.at[index];
    c->diverged |= p->step.restart && c->last_action != NO_FRAME;
    if (p->segment.end == p->segment.start)
        return true;
    if (parsed_is_action(p) && !commit_action(w, index))
        return false;
    event final = {.model = c->basis.model,
                   .index = h->committed.segments,
                   .segment = p->segment,
                   .p = history_segment_p(h, w->search, p)};
    final.segment.start = basis_undelay(&c->basis, final.segment.start);
    final.segment.end = basis_undelay(&c->basis, final.segment.end);
    return array_push(&c->events.all, final) && committed_add(&h->committed, p->segment);
}

bool check_commit(check *c, history *h, search *s, int64_t frames, gep_reason reason) {
    const open_parse *open = &h->parse;
    committer w = {c, h, s, frames};
    c->basis.frames = frames;
    for (size_t i = 0; i < open->segments.count && i <= open->final_count; i++)
        if (!judge_boundary(&w, i) || (i < open->final_count && !commit_segment(&w, i)))
            return false;
    if (!open->ends)
        return true;
    c->open.log.segments.count = c->open.log.final_count;
    confidence_take_stock(&c->basis.confidence);
    return end_episode(&w, ALL_FRAMES, array_last(&open->segments).step.state, reason);
}
