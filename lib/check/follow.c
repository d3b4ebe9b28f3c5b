#include "check/follow.h"

#include "check/leaves.h"
#include "check/step_id.h"

/* As a logarithm: the odds of a detection that half of the parses have. */
static const double detection_odds = 4;
/* The chance that a person who comes back from a break begins anew. */
static const double anew_after_break = 0.5;
/* The chance that a pause parts two activities, and the least that one comes within an activity. */
static const double pause_between = 0.5, least_pause_within = 1e-3;
/* The odds that an activity is over grow with this power of the time since its last action. */
static const double idleness_power = 3;

static double odds_of(const check *c, const search *s, const action_facts *action) {
    if (c->basis.model->settings.plain)
        return SUREST_ODDS;
    if (s->methods->after_the_fact)
        return detection_odds + readout_logit(action->posterior);
    return confidence_seen(&c->basis.confidence, action);
}

static bool is_ongoing(const open_parse *open, const parsed_segment *p) {
    return p == &array_last(&open->segments) && !open->ends;
}

/* The filter has not taken in what comes after a tentative boundary. */
static double filter_odds(const check *c, gep_segment action) {
    bool taken_in = c->boundary == NO_FRAME || action.start < c->boundary;
    return taken_in ? plan_filter_passed(&c->basis.filter, action.label, -INFINITY) : 0;
}

static bool read_segments(check *c, const history *h, const search *s, size_t first) {
    const gep_model *model = c->basis.model;
    action_log *log = &c->open.log;
    double longest = log->pace.longest;
    log->segments.count = log->final_count;
    for (const parsed_segment *p = h->parse.segments.at + first; p < array_end(&h->parse.segments);
         p++) {
        if (!parsed_is_action(p))
            continue;
        gep_segment seen = p->segment;
        bool timed = model->durations[seen.label].mean > 0 && !model->settings.plain;
        action_facts facts = {.label = seen.label,
                              .start = seen.start,
                              .end = seen.end,
                              .posterior = history_posterior(h, s, p),
                              .longest = longest,
                              .ongoing = is_ongoing(&h->parse, p),
                              .filter_odds = filter_odds(c, seen)};
        action_segment segment = {
            .start = seen.start,
            .end = seen.end,
            .unusual = timed ? (int64_t)timing_durations(s->timing, seen.label)->unusual : 0,
            .odds = (float)odds_of(c, s, &facts),
            .posterior = (float)facts.posterior,
            .filter_odds = (float)facts.filter_odds,
            .label = seen.label,
            .ongoing = facts.ongoing,
            .inserted = p->step.move == MOVE_INSERT,
            .whole = s->methods->after_the_fact || model->settings.plain};
        if (!array_push(&log->segments, segment))
            return false;
        longest = fmax(longest, (double)(seen.end - seen.start) / c->basis.fps);
    }
    return true;
}

static bool follows_break(const check *c, const parsed_segment *p, int64_t last_action) {
    const settings *given = &c->basis.model->settings;
    return !given->plain && parsed_is_action(p) &&
           (double)(p->segment.start - last_action) / c->basis.fps >=
               fmax(given->patience, given->rest) + c->basis.model->longest_wait;
}

/* The weight of a new activity that begins with this action. Where people seldom pause within an
 * activity, a pause speaks for one. */
static double restart_weight(const check *c, const parsed_segment *p, int64_t last_action) {
    const gep_model *model = c->basis.model;
    if (model_background(model) < 0 || !parsed_is_action(p) || p->segment.start <= last_action)
        return model->settings.restart;
    return model->settings.restart *
           fmax(pause_between / fmax(model->pause, least_pause_within), 1);
}

bool may_begin_activity(const check *c, const parsed_segment *p, int64_t last_action) {
    return last_action != NO_FRAME && (p->step.restart || follows_break(c, p, last_action) ||
                                       restart_weight(c, p, last_action) > 1);
}

/* Gives `next` the segments of the open episode from `start` on, and what was told after that. */
static bool split_off(check *c, int64_t start) {
    const action_log *whole = &c->open.log;
    action_log *log = &c->next.log;
    log->segments.count = log->corrections.count = 0;
    c->next.from = start;
    c->next.given_up = c->open.given_up;
    for (size_t i = actions_before(whole, start); i < whole->segments.count; i++)
        if (!array_push(&log->segments, whole->segments.at[i]))
            return false;
    for (const correction *t = whole->corrections.at; t < array_end(&whole->corrections); t++)
        if (t->frame > start && !array_push(&log->corrections, *t))
            return false;
    return true;
}

/* Weighs two activities, which meet where `p` starts, against one. After a break, it costs nothing
 * that the first is unfinished. */
static bool weigh_boundary(check *c, const parsed_segment *p, int64_t last_action, bool *anew) {
    int64_t start = p->segment.start;
    bool after_break = follows_break(c, p, last_action);
    double prior = after_break ? anew_after_break : restart_weight(c, p, last_action);
    double one = 0, first = 0, second = 0;
    *anew = p->step.restart || after_break;
    if (episode_is_as_parsed(&c->open, &c->basis))
        return true;
    if (!split_off(c, start) || !episode_weigh(&c->open, &c->basis, ALL_FRAMES, -INFINITY, &one) ||
        !episode_weigh(&c->open, &c->basis, start, after_break ? -INFINITY : INFINITY, &first) ||
        !episode_weigh(&c->next, &c->basis, ALL_FRAMES, -INFINITY, &second))
        return false;
    if (!aligner_is_spent(c->basis.aligner))
        *anew = first + log(prior) + second > one;
    return true;
}

static bool find_boundary(check *c, const open_parse *open, size_t first) {
    int64_t last_action = c->last_action;
    c->boundary = NO_FRAME;
    c->rejoining = false;
    for (const parsed_segment *p = open->segments.at + first; p < array_end(&open->segments); p++) {
        if (may_begin_activity(c, p, last_action)) {
            bool anew = false;
            if (!weigh_boundary(c, p, last_action, &anew))
                return false;
            c->boundary = anew ? p->segment.start : NO_FRAME;
            c->rejoining |= anew != p->step.restart;
            if (anew)
                return true;
        }
        last_action = parsed_is_action(p) ? p->segment.end : last_action;
    }
    return true;
}

/* A pause says nothing until it is unusually long. */
static double idleness(const check *c, int64_t frames) {
    const gep_model *model = c->basis.model;
    const segment_array *segments = &c->open.log.segments;
    int32_t pause = model_background(model);
    int64_t since = MAX(c->last_tell, segments->count ? array_last(segments).end : c->last_action);
    if (pause < 0 || since == NO_FRAME)
        return -INFINITY;
    since = MAX(since, check_shown(c)->verdict.waits_until);
    double times = (double)(frames - since) / c->basis.unusual_pause;
    return times > 1 ? log(pow(times, idleness_power) - 1) : -INFINITY;
}

bool follow_judge(check *c) {
    if (c->boundary == NO_FRAME)
        return episode_judge(&c->open, &c->basis, ALL_FRAMES, c->idle);
    return split_off(c, c->boundary) && episode_judge(&c->open, &c->basis, c->boundary, INFINITY) &&
           episode_judge(&c->next, &c->basis, ALL_FRAMES, c->idle);
}

bool follow_filter(check *c, int64_t until) {
    check_basis *b = &c->basis;
    return plan_filter_advance(&b->filter, &b->aligner->filtering, b->fps, until);
}

bool follow_parse(check *c, const history *h, const search *s, size_t first, int64_t frames) {
    confidence_take_stock(&c->basis.confidence);
    if (!read_segments(c, h, s, first) || !find_boundary(c, &h->parse, first) ||
        !follow_filter(c, c->boundary == NO_FRAME ? ALL_FRAMES : c->boundary))
        return false;
    c->idle = idleness(c, frames);
    return c->unchecked || follow_judge(c);
}

bool follow_is_current(const check *c, const open_parse *open) {
    const segment_array *segments = &c->open.log.segments;
    size_t index = c->open.log.final_count;
    for (const parsed_segment *p = open->segments.at; p < array_end(&open->segments); p++) {
        if (!parsed_is_action(p))
            continue;
        if (index == segments->count || segments->at[index].label != p->segment.label ||
            segments->at[index].ongoing != is_ongoing(open, p))
            return false;
        index++;
    }
    return index == segments->count;
}

void follow_mark(const check *c, size_t index, parsed_segment *p) {
    if (c->unchecked)
        return;
    size_t earlier = actions_before(&c->open.log, c->open.until);
    const aligned_episode *e = index < earlier ? &c->open : &c->next;
    const action_segment *segment = &e->log.segments.at[index < earlier ? index : index - earlier];
    if (episode_is_as_parsed(e, &c->basis))
        return;
    p->segment.expected = segment_is_in_order(&e->verdict, segment);
    if (check_leads(c) || p->step.move != MOVE_STEP)
        p->segment.goal = verdict_goal_of(&e->verdict, segment->observation);
}

bool follow_announce(check *c) {
    const mistake_list *news = &c->tracker.news;
    size_t earlier = news->count;
    if (!episode_mistakes(&c->open, &c->basis, &c->found) ||
        !tracker_update(&c->tracker, &c->found))
        return false;
    for (size_t i = earlier; i < news->count; i++)
        if (news->at[i].ordinal)
            step_id_write(&c->news_ids, c->basis.model, news->at[i].mistake.label,
                          news->at[i].ordinal);
    return !c->news_ids.failed;
}
