#include "history/history.h"

#include "base/numeric.h"
#include "history/episode.h"
#include "history/goals.h"
#include "model/limits.h"
#include "search/outlook.h"

#include <math.h>

/* Frames between two looks for agreement. */
enum { COMMIT_INTERVAL = 8 };

/* A rival detection may be of any length, so it is left alone while there are no more backpointers
 * than this for each hypothesis. */
enum { PATIENT_BACKPOINTERS = 64 };

/* These get parts of a frame's budget, beside the search's whole one. */
enum { PATH_BUDGET_PART = 5, TREE_BUDGET_PART = 4 };

/* A stream moves to another model at a restart that has this much of the mass. */
static const double likely_restart = 0.5;

bool history_begin(history *h, const gep_model *model, const settings *s, engine *paths) {
    if (!checker_begin(&h->checker, model))
        return false;
    if (h->ledger.model != model)
        for (size_t i = 0; i < h->ledger.recent.count; i++)
            h->ledger.recent.at[i].goal = -1;
    h->settings = s;
    h->ledger.model = model;
    h->ledger.max_steps = (size_t)ceil(s->steps);
    h->ledger.tree_work = frame_budget(model, s) / TREE_BUDGET_PART;
    h->path.engine = paths;
    h->path.nonterminals = &model->bound.names;
    h->path.before_root = engine_start(paths);
    h->path.named_from = NULL;
    return true;
}

/* The segment of step `i` of the traceback, which begins at `start`. It has no goal yet. */
static gep_segment segment_at(const history *h, const search *s, size_t i, int64_t start,
                              int64_t frames) {
    const backpointer *b = &h->traceback.steps.at[i];
    return (gep_segment){.start = start,
                         .end = segment_end(s, b, h->traceback.steps.count - i, start, frames),
                         .label = b->label,
                         .goal = -1,
                         .expected = b->move != MOVE_INSERT};
}

/* Gives an action's segment its goal, by the `known` steps from its own on. Under %loose that, and
 * whether it is expected, is for the review of its deed to say. */
static void place_segment(const history *h, const backpointer *steps, size_t known, bool closing,
                          const deed *d, gep_segment *segment) {
    const checker *c = &h->checker;
    if (!model_is_loose(c->model)) {
        segment->goal = goal_of_step(steps, known, closing);
        if (segment->goal < 0 && steps->move == MOVE_STEP && c->told_goal >= 0 &&
            state_pursues(steps->state, c->told_goal) > 0)
            segment->goal = c->told_goal;
        return;
    }
    segment->expected = d->found.fits && (d->start == 0 || !steps_count(d->found.passes));
    bool reviewed = d >= c->deeds.at + c->shown_from && c->review.decided;
    const pursuit *p = c->review.pursuits.at;
    segment->goal = reviewed && plan_step_of(p->plan, d->label) >= 0 ? p->goal : -1;
}

/* The chance that a segment's label is right. */
static double segment_p(const history *h, const search *s, gep_segment segment) {
    const gep_model *model = h->ledger.model;
    const readout *r = model_readout(model);
    if (s->methods->after_the_fact)
        return search_share_with(s, segment.label);
    double p = belief_in(&h->belief, segment);
    if (!r || !r->given[HEAD_SEGMENT] || segment.label == NO_LABEL || segment.end == segment.start)
        return p;
    float inputs[SEGMENT_INPUTS];
    readout_describe_segment(p, (double)(segment.end - segment.start) / s->timing->fps,
                             model->durations[segment.label].mean,
                             segment.label == model->background, inputs);
    return readout_logistic(readout_dot(r->weights[HEAD_SEGMENT], inputs, SEGMENT_INPUTS));
}

/* Has the checker follow the traceback from step `first`, which is the first that is not final. */
static bool check_steps(history *h, const search *s, size_t first, int64_t frames, bool closing) {
    const traceback *t = &h->traceback;
    return checker_follow(&h->checker, s, t->steps.at + first, t->steps.count - first,
                          h->ledger.covered, frames, closing);
}

/* Ends the episode before step `first`, a restart, if the deeds from there on begin a new one.
 * `last` is the state before it. */
static bool judge_restart(history *h, const search *s, size_t first, grammar_state *last,
                          int64_t frames, bool closing) {
    bool ends = false;
    return check_steps(h, s, first, frames, closing) && checker_ends_here(&h->checker, &ends) &&
           (!ends || episode_end(&h->ledger, &h->checker, s->network, last, GEP_REASON_FINISHED));
}

/* Ends the segments of the first `count` steps, and the episodes that restarts after them end. The
 * step after those is final too, though its end is not; with `closing`, no other will follow. */
static bool finalize(history *h, const search *s, size_t count, int64_t frames, bool closing) {
    const backpointer *steps = h->traceback.steps.at;
    size_t known = MIN(count + 1, h->traceback.steps.count);
    checker *c = &h->checker;
    h->broken = true;
    for (size_t i = 0; i < count; i++) {
        /* A restart that was refused when it began is heard again, now that more of the activity is
         * known. The episode is rejoined, so its last state is not needed. */
        if (steps[i].restart && c->rejoined && !judge_restart(h, s, i, NULL, frames, closing))
            return false;
        gep_segment segment = segment_at(h, s, i, h->ledger.covered, frames);
        if (steps[i].move != MOVE_PAUSE) {
            if (!check_steps(h, s, i, frames, closing))
                return false;
            place_segment(h, steps + i, known - i, closing, &c->deeds.at[c->final_count], &segment);
            if (!checker_finalize(c, s->timing->fps))
                return false;
        }
        if (!ledger_add_segment(&h->ledger, &steps[i], segment, segment_p(h, s, segment)))
            return false;
        c->may_end = state_end(steps[i].state) > 0;
        if (i + 1 < known && steps[i + 1].restart &&
            !judge_restart(h, s, i + 1, steps[i].state, frames, closing))
            return false;
    }
    h->broken = false;
    return true;
}

/* The last step that is final: all parses have it, or it began over `lag` ago. */
static size_t last_final_step(history *h, const search *s, int64_t overdue) {
    const backpointer *steps = h->traceback.steps.at;
    size_t index = traceback_agreement(&h->traceback, s);
    while (index + 1 < h->traceback.steps.count && steps[index + 1].start < overdue)
        index++;
    /* A detection is only as old as its end, where the pause after it begins. */
    if (s->methods->after_the_fact && index && steps[index].move != MOVE_PAUSE)
        index--;
    /* Skipped steps stand or fall with the action that skipped them. */
    while (steps[index].move == MOVE_SKIP)
        index--;
    return index;
}

static bool commit(history *h, search *s, int64_t frames) {
    traceback *t = &h->traceback;
    if (!traceback_prepare(t, s))
        return false;
    int64_t lag = s->exact ? frames : s->timing->lag;
    size_t index = last_final_step(h, s, frames - lag);
    if (!finalize(h, s, index, frames, false))
        return false;
    h->broken = !s->network->loose && !rule_path_move_root(&h->path, t->steps.at, index);
    /* Rivals may not keep segments of their own for ever, or memory would grow with the stream. */
    bool patient =
        s->methods->after_the_fact && s->backpointers.count < PATIENT_BACKPOINTERS * s->beam;
    int64_t oldest = patient ? 0 : frames - 2 * lag;
    if (index + 1 < t->steps.count)
        oldest = MIN(oldest, t->steps.at[index + 1].start);
    traceback_commit(t, s, index, oldest);
    return !h->broken;
}

static bool has_acted(const history *h) {
    for (size_t i = 0; i < h->traceback.steps.count; i++)
        if (h->traceback.steps.at[i].move != MOVE_PAUSE)
            return true;
    return h->ledger.steps.count > 0;
}

/* The likelier it is that more is to come, the longer a pause must be to end the activity. */
static bool has_rested(const history *h, const search *s, parse best, int64_t frames) {
    const backpointer *last = &array_last(&h->traceback.steps);
    double quiet = (double)(frames - last->start) / s->timing->fps;
    return !h->settings->plain && last->move == MOVE_PAUSE &&
           quiet >=
               fmax(h->settings->rest, h->settings->patience * (1 - best.hypothesis->outlook.end));
}

bool history_advance(history *h, search *s, int64_t frames, bool moving, fresh_start *fresh) {
    parse best = search_best(s);
    *fresh = (fresh_start){0};
    engine_allow(h->path.engine, s->network->budget / PATH_BUDGET_PART);
    if (!traceback_follow(&h->traceback, s, best))
        return false;
    size_t last = h->traceback.steps.count - 1;
    backpointer latest = h->traceback.steps.at[last];
    bool acted = has_acted(h), rested = acted && has_rested(h, s, best, frames);
    bool restarted = last > 0 && latest.restart && best.hypothesis->mass > likely_restart;
    if (!rested && !(moving && (!acted || restarted))) {
        bool due = s->methods->after_the_fact || frames % COMMIT_INTERVAL == 0;
        return !due || commit(h, s, frames);
    }
    if (!finalize(h, s, last, frames, rested))
        return false;
    *fresh = (fresh_start){.reached = true, .label = latest.label, .start = latest.start};
    h->broken = rested && !episode_end(&h->ledger, &h->checker, s->network, latest.state,
                                       GEP_REASON_FINISHED);
    return !h->broken;
}

bool history_close(history *h, search *s, int64_t frames, gep_reason reason) {
    if (!traceback_follow(&h->traceback, s, search_best_ending(s)) ||
        !finalize(h, s, h->traceback.steps.count, frames, true))
        return false;
    h->broken = !episode_end(&h->ledger, &h->checker, s->network,
                             array_last(&h->traceback.steps).state, reason);
    return !h->broken;
}

bool history_check(history *h, const search *s, parse shown, int64_t frames) {
    return traceback_follow(&h->traceback, s, shown) && check_steps(h, s, 0, frames, false);
}

/* Names the rules above the current action, which just after a detection is the step before the
 * pause. */
static bool show_path(history *h, parse shown, gep_prediction *out) {
    const checker *c = &h->checker;
    size_t count = h->traceback.steps.count;
    bool in_last_step = count == 1 || shown.hypothesis->label_now == shown.hypothesis->label;
    size_t index = count - (in_last_step ? 1 : 2);
    bool ok = false;
    if (checker_leads(c)) {
        const plan *p = c->review.pursuits.at[c->review.latest].plan;
        const deed *d =
            h->traceback.steps.at[index].move == MOVE_PAUSE ? NULL : &array_last(&c->deeds);
        int32_t step = d && d->found.fits ? MAX(d->found.step, plan_step_of(p, d->label)) : -1;
        ok = rule_path_of_step(&h->path, c->model, p, step);
    } else {
        ok = rule_path_name(&h->path, h->traceback.steps.at, index);
    }
    out->path = h->path.names.at;
    out->path_length = h->path.names.count;
    return ok;
}

bool history_show(history *h, const search *s, parse shown, gep_prediction *out) {
    ledger *l = &h->ledger;
    checker *c = &h->checker;
    int32_t likeliest = (int32_t)argmax(out->goals, c->model->plans.count);
    c->stale |= likeliest != c->likeliest_goal;
    c->likeliest_goal = likeliest;
    trust_observe(&c->trust, out->current_probs, s->network->labels, s->timing->fps);
    trust_compare(&c->trust, !s->methods->after_the_fact && out->raw != out->current,
                  s->timing->fps);
    double sure = out->current < 0 ? 0 : out->current_probs[out->current];
    if (!belief_add(&h->belief, out->frame, out->current, sure, l->covered) ||
        !history_check(h, s, shown, out->frame + 1) ||
        !array_reserve(&l->recent, l->recent.count + h->traceback.steps.count))
        return false;
    const backpointer *steps = h->traceback.steps.at;
    size_t step_count = h->traceback.steps.count, count = l->recent.count;
    h->shown_skips.count = l->skipped.count;
    memcpy(h->shown_skips.at, l->skipped.at, l->skipped.count * sizeof(gep_skip));
    gep_segment segment = {.end = l->covered};
    for (size_t i = 0, deeds = c->final_count; i < step_count; i++) {
        segment = segment_at(h, s, i, segment.end, out->frame + 1);
        if (steps[i].move != MOVE_PAUSE)
            place_segment(h, steps + i, step_count - i, false, &c->deeds.at[deeds++], &segment);
        skips_apply(&h->shown_skips, &steps[i], segment.start);
        if (segment.end > segment.start)
            l->recent.at[count++] = segment;
    }
    /* While nothing has been seen, the parse shows what the grammar expects, as `current` does. */
    if (l->recent.at[count - 1].label == NO_LABEL)
        l->recent.at[count - 1].label = out->current;
    out->segment_count = MIN(count, (size_t)SHOWN_SEGMENTS);
    out->segments = l->recent.at + count - out->segment_count;
    out->parse_p = fmin(shown.hypothesis->mass, 1);
    out->committed = l->covered;
    out->final_segments = l->segments;
    if (checker_leads(c))
        episode_skips(c, c->deeds.count, &h->shown_skips);
    out->skipped = h->shown_skips.at;
    out->skipped_count = h->shown_skips.count;
    return show_path(h, shown, out);
}

gep_tree *history_tree(history *h, const search *s, parse shown, int64_t frames) {
    const ledger *l = &h->ledger;
    if (checker_leads(&h->checker))
        return history_check(h, s, shown, frames)
                   ? episode_tree(l, &h->checker, h->checker.deeds.count)
                   : NULL;
    step_array steps = {0};
    bool ok = traceback_follow(&h->traceback, s, shown), truncated = l->truncated;
    for (size_t i = 0; ok && i < l->steps.count; i++)
        ok = array_push(&steps, l->steps.at[i]);
    gep_segment segment = {.end = l->covered};
    for (size_t i = 0; ok && i < h->traceback.steps.count; i++) {
        const backpointer *b = &h->traceback.steps.at[i];
        segment = segment_at(h, s, i, segment.end, frames);
        if (b->restart)
            steps.count = truncated = false;
        if (b->move != MOVE_PAUSE && !truncated)
            ok = array_push(&steps, step_of(b, segment));
    }
    gep_tree *tree = ok ? ledger_tree(l, &steps) : NULL;
    array_free(&steps);
    return tree;
}

void history_clear_news(history *h) {
    ledger_clear_events(&h->ledger);
    bulletin_clear_news(&h->checker.bulletin);
}

void history_free(history *h) {
    checker_free(&h->checker);
    array_free(&h->belief);
    ledger_free(&h->ledger);
    traceback_free(&h->traceback);
    rule_path_free(&h->path);
}
