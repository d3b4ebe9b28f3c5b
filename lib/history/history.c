#include "history/history.h"

#include "history/endpoint.h"
#include "history/goals.h"
#include "search/next_probs.h"

#include <math.h>

/* Frames between two looks for agreement. */
enum { COMMIT_INTERVAL = 8 };

/* A rival detection may be of any length, so it is left alone while there are no more backpointers
 * than this for each hypothesis. */
enum { PATIENT_BACKPOINTERS = 64 };

/* The path gets this part of a frame's budget, beside the search's whole one. */
enum { PATH_BUDGET_PART = 5 };

/* A stream that waits to move to another model commits a restart that has this much of the mass. */
static const double likely_restart = 0.5;

void history_begin(history *h, const gep_model *model, const settings *s, engine *paths) {
    if (h->model != model)
        for (size_t i = 0; i < h->committed.recent.count; i++)
            h->committed.recent.at[i].goal = -1;
    h->model = model;
    h->settings = s;
    h->path.engine = paths;
    h->path.nonterminals = &model->bound.names;
    h->path.before_root = engine_start(paths);
    h->path.named_from = NULL;
}

/* Fills in `parse` from the traceback. A final step's goal rests on final steps alone. */
static bool list_segments(history *h, const search *s, int64_t frames, size_t final_count,
                          bool ends) {
    const backpointer *steps = h->traceback.steps.at;
    size_t count = h->traceback.steps.count;
    if (!array_reserve(&h->parse.segments, count))
        return false;
    h->parse.segments.count = count;
    h->parse.final_count = final_count;
    h->parse.ends = ends;
    int64_t start = h->committed.covered;
    for (size_t i = 0; i < count; i++) {
        size_t known = i < final_count ? MIN(final_count + 1, count) : count;
        bool has_goal = steps[i].move != MOVE_PAUSE && !model_is_loose(h->model);
        gep_segment segment = {.start = start,
                               .end = segment_end(s, steps + i, count - i, start, frames),
                               .label = steps[i].label,
                               .goal = has_goal ? goal_of_step(steps + i, known - i, ends) : -1,
                               .expected = steps[i].move != MOVE_INSERT};
        double share = s->methods->after_the_fact ? search_share_with(s, segment.label) : 0;
        h->parse.segments.at[i] = (parsed_segment){steps[i], segment, share};
        start = segment.end;
    }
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

/* With `at_once`, all but the last step become final, whatever the other parses say. */
static bool commit(history *h, search *s, int64_t frames, bool at_once) {
    traceback *t = &h->traceback;
    if (!traceback_prepare(t, s))
        return false;
    int64_t lag = s->exact ? frames : s->lag;
    size_t index = last_final_step(h, s, frames - lag);
    if (at_once)
        index = t->steps.count - 1;
    if (!list_segments(h, s, frames, index, false) ||
        (!s->network->loose && !rule_path_move_root(&h->path, t->steps.at, index)))
        return false;
    /* Rivals may not keep segments of their own for ever, or memory would grow with the stream. */
    bool patient =
        s->methods->after_the_fact && s->backpointers.count < PATIENT_BACKPOINTERS * s->beam;
    int64_t oldest = patient ? 0 : frames - 2 * lag;
    if (index + 1 < t->steps.count)
        oldest = MIN(oldest, t->steps.at[index + 1].start);
    traceback_commit(t, s, index, oldest);
    return true;
}

static bool has_acted(const history *h, episode_standing standing) {
    for (size_t i = 0; i < h->traceback.steps.count; i++)
        if (h->traceback.steps.at[i].move != MOVE_PAUSE)
            return true;
    return standing.acted;
}

static bool is_endpoint(const history *h, const search *s, parse best, int64_t frames,
                        episode_standing standing) {
    const backpointer *last = &array_last(&h->traceback.steps);
    return last->move == MOVE_PAUSE && has_acted(h, standing) &&
           (double)(frames - last->start) / s->timing->fps >=
               endpoint_pause(h->settings, best.hypothesis->next_distribution.end,
                              standing.steps_remain);
}

bool history_advance(history *h, search *s, int64_t frames, episode_standing standing) {
    parse best = search_best(s);
    h->parse.segments.count = h->parse.final_count = 0;
    h->parse.ends = false;
    engine_allow(h->path.engine, s->network->budget / PATH_BUDGET_PART);
    if (!traceback_follow(&h->traceback, s, best))
        return false;
    size_t last = h->traceback.steps.count - 1;
    if (is_endpoint(h, s, best, frames, standing))
        return list_segments(h, s, frames, last, true);
    if (standing.moving && !has_acted(h, standing))
        return list_segments(h, s, frames, last, false);
    bool restarts = standing.moving && h->traceback.steps.at[last].restart &&
                    best.hypothesis->mass > likely_restart;
    bool due = restarts || s->methods->after_the_fact || frames % COMMIT_INTERVAL == 0;
    return !due || commit(h, s, frames, restarts);
}

bool history_close(history *h, search *s, int64_t frames) {
    return traceback_follow(&h->traceback, s, search_best_ending(s)) &&
           list_segments(h, s, frames, h->traceback.steps.count, true);
}

bool history_follow(history *h, const search *s, parse shown, int64_t frames) {
    return traceback_follow(&h->traceback, s, shown) && list_segments(h, s, frames, 0, false);
}

bool history_is_at_start(const history *h, episode_standing standing) {
    const open_parse *p = &h->parse;
    if (p->segments.count != p->final_count + 1 || standing.acted)
        return false;
    const backpointer *last = &array_last(&p->segments).step;
    return last->move == MOVE_PAUSE || last->restart;
}

bool history_observe(history *h, const gep_prediction *out) {
    double sure = out->current < 0 ? 0 : out->current_probs[out->current];
    return posteriors_add(&h->posteriors, out->frame, out->current, sure, h->committed.covered);
}

bool history_show(history *h, parse shown, gep_prediction *out) {
    committed_segments *c = &h->committed;
    if (!array_reserve(&c->recent, c->recent.count + h->parse.segments.count))
        return false;
    size_t count = c->recent.count;
    for (const parsed_segment *p = h->parse.segments.at; p < array_end(&h->parse.segments); p++)
        if (p->segment.end > p->segment.start)
            c->recent.at[count++] = p->segment;
    /* While nothing has been seen, the parse shows what the grammar expects, as `current` does. */
    if (c->recent.at[count - 1].label == NO_LABEL)
        c->recent.at[count - 1].label = out->current;
    out->segment_count = MIN(count, (size_t)SHOWN_SEGMENTS);
    out->segments = c->recent.at + count - out->segment_count;
    out->parse_p = fmin(shown.hypothesis->mass, 1);
    out->committed = c->covered;
    out->final_segments = c->segments;
    return true;
}

/* Just after a detection, the current action is the step before the pause. */
bool history_show_path(history *h, parse shown, gep_prediction *out) {
    size_t count = h->traceback.steps.count;
    bool in_last_step = count == 1 || shown.hypothesis->label_now == shown.hypothesis->label;
    bool ok = rule_path_name(&h->path, h->traceback.steps.at, count - (in_last_step ? 1 : 2));
    out->path = h->path.names.at;
    out->path_length = h->path.names.count;
    return ok;
}

double history_posterior(const history *h, const search *s, const parsed_segment *p) {
    return s->methods->after_the_fact ? p->share : posteriors_mean(&h->posteriors, p->segment);
}

double history_segment_p(const history *h, const search *s, const parsed_segment *parsed) {
    const readout *r = model_readout(h->model);
    gep_segment segment = parsed->segment;
    double p = history_posterior(h, s, parsed);
    if (s->methods->after_the_fact || !r || !r->given[HEAD_SEGMENT] || segment.label == NO_LABEL)
        return p;
    float inputs[SEGMENT_INPUTS];
    readout_describe_segment(p, (double)(segment.end - segment.start) / s->timing->fps,
                             h->model->durations[segment.label].mean,
                             segment.label == h->model->background, inputs);
    return readout_logistic(readout_dot(r->weights[HEAD_SEGMENT], inputs, SEGMENT_INPUTS));
}

void history_free(history *h) {
    array_free(&h->committed.recent);
    array_free(&h->parse.segments);
    array_free(&h->posteriors);
    traceback_free(&h->traceback);
    rule_path_free(&h->path);
}
