#include "check/confidence.h"

/* The slow mean forgets in this share of a label's usual length, and the fast one in so many
 * seconds at most. */
static const double slow_share = 0.3, fast_seconds = 1.5;

/* A steady classifier's errors last about so many seconds, or this share of an action where actions
 * are brief. */
static const double error_seconds = 0.6, error_share = 0.25;
/* A run or an action is brief if it is no longer than so many errors. */
static const double brief_errors = 1.6;
/* In logarithms: the odds of a brief action, and what each further error's length adds. */
static const double brief_odds = 1, odds_per_error = 6;
/* In logarithms: the odds of a step of which a steady classifier shows nothing, and of one that it
 * shows clearly. */
static const double absent_odds = -6, shown_odds = 2;
/* A label is shown clearly if it gets this much of the probability. */
static const double clear_share = 0.5;

/* The flicker is a mean over about so many runs. It starts as if the first few had been like those
 * from which the step evidence was learned. */
static const double remembered_runs = 200, assumed_runs = 3;
/* Shares of the step evidence's flicker: the most of a steady classifier, and the least of one that
 * is judged by the step evidence alone. */
static const double steady_flicker = 0.35, full_flicker = 0.65;

/* The default evidence is for a classifier that misses this share of the steps. That is as sure as
 * so many steps would make it. */
static const double assumed_miss_rate = 0.1, assumed_steps = 4;

/* Keeps the logarithm of a peak finite. */
static const double least_peak = 0.02;
/* Gives the peak of the odds about the spread of the other inputs. */
static const float odds_unit = 5;
/* The plan filter's odds count in full up to about this logarithm, and ever less beyond it. */
static const double plain_filter_odds = 2;

static double slow_frames(const confidence *c, int32_t label) {
    return slow_share * confidence_usual_seconds(c, label) * c->fps;
}

static double fast_frames(const confidence *c, int32_t label) {
    return fmin(slow_frames(c, label), fast_seconds * c->fps);
}

static double error_length(const confidence *c, int32_t label) {
    return fmin(error_seconds, error_share * confidence_usual_seconds(c, label));
}

void confidence_retime(confidence *c, double fps, double step_seconds) {
    c->fps = fps;
    c->step_seconds = step_seconds;
    for (int32_t k = 0; k < (int32_t)c->peaks.label_count; k++) {
        float slow = (float)-expm1(-1 / slow_frames(c, k));
        /* Classifiers differ too much in their odds for any default, so those must be learned. */
        c->peaks.labels[k].rate = (moving_means){.slow = slow,
                                                 .fast = (float)-expm1(-1 / fast_frames(c, k)),
                                                 .odds = c->model->evidence.labels ? slow : 0};
    }
}

bool confidence_begin(confidence *c, const gep_model *model, double fps) {
    c->model = model;
    c->flicker = (flicker_count){.label = -1};
    if (!peaks_begin(&c->peaks, model->labels.count))
        return false;
    confidence_retime(c, fps, model->step_seconds);
    return true;
}

void confidence_free(confidence *c) {
    peaks_free(&c->peaks);
}

static void count_run(confidence *c, int32_t raw) {
    flicker_count *f = &c->flicker;
    if (raw != f->label && f->label >= 0 && f->label != model_background(c->model)) {
        double longest = fmax(1, brief_errors * error_length(c, f->label) * c->fps);
        f->runs += 1 - f->runs / remembered_runs;
        f->brief += ((double)f->length <= longest) - f->brief / remembered_runs;
    }
    f->length = raw == f->label ? f->length + 1 : 1;
    f->label = raw;
}

bool confidence_observe(confidence *c, int64_t frame, const double *probs, int32_t raw,
                        int32_t current) {
    count_run(c, raw);
    return peaks_observe(&c->peaks, frame, probs, current);
}

double confidence_flicker(const confidence *c) {
    const step_evidence *e = &c->model->evidence;
    double assumed = e->labels ? e->flicker : 0;
    return (c->flicker.brief + assumed_runs * assumed) / (c->flicker.runs + assumed_runs);
}

void confidence_take_stock(confidence *c) {
    double learned = c->model->evidence.flicker;
    double share = learned > 0 ? confidence_flicker(c) / learned : 1;
    c->unsteadiness = fmin(1, fmax(0, (share - steady_flicker) / (full_flicker - steady_flicker)));
    peaks_take_stock(&c->peaks);
}

/* The slow mean lags, so an action's peak may come a little after its end. */
static bool is_peak_of(const confidence *c, const peak *p, int64_t start, int64_t end) {
    return p->frame >= start && (double)(p->frame - end) < slow_frames(c, p->label);
}

/* An action's peak, with the last frame in which its slow mean rose to one. If the parse has an
 * action that was never current, that is the peak of the stretch around it. */
static peak action_peak(const confidence *c, const action_facts *action) {
    peak own = {0}, around = {.frame = action->end - 1};
    size_t cursor = 0;
    for (const peak *p; (p = peaks_next(&c->peaks, action->label, &cursor));) {
        if (p->top.slow > 0 && is_peak_of(c, p, action->start, action->end))
            own = (peak){.frame = p->frame, .top = higher_means(own.top, p->top)};
        if (p->start <= action->start)
            around.top = p->top;
    }
    return own.top.slow > 0 ? own : around;
}

static bool is_claimed(const confidence *c, const peak *p, const observed *actions, size_t count) {
    for (size_t i = 0; i < count; i++) {
        const observed *o = &actions[i];
        if (o->label == p->label && !observed_is_tell(o) && is_peak_of(c, p, o->start, o->end))
            return true;
    }
    return false;
}

void confidence_find_peaks(const confidence *c, int64_t from, int64_t after, int64_t before,
                           const observed *actions, size_t count, unseen_step_facts *step) {
    size_t cursor = 0;
    step->peak = step->unclaimed = (moving_means){0};
    for (const peak *p; (p = peaks_next(&c->peaks, step->label, &cursor));) {
        if (p->frame < from || p->frame >= before || (after >= 0 && is_peak_of(c, p, 0, after)))
            continue;
        step->peak = higher_means(step->peak, p->top);
        if (!is_claimed(c, p, actions, count))
            step->unclaimed = higher_means(step->unclaimed, p->top);
    }
}

static void describe_peak(const confidence *c, int32_t label, moving_means top, float *inputs) {
    const step_evidence *e = &c->model->evidence;
    double share = top.slow / step_evidence_usual_peak(e, label);
    inputs[PEAK_CONSTANT] = 1;
    inputs[PEAK_SLOW_LOG] = (float)log(share + least_peak);
    inputs[PEAK_SLOW] = (float)fmin(share, 1);
    inputs[PEAK_FAST] = top.fast;
    inputs[PEAK_ODDS] = e->labels ? odds_unit * (top.odds - e->labels[label].usual_odds) : 0;
}

static float filter_input(double odds) {
    return (float)(plain_filter_odds * asinh(odds / plain_filter_odds));
}

/* The filter speaks of the label, and not of this action, so it can only cast doubt. */
void confidence_describe_action(const confidence *c, const action_facts *action,
                                float inputs[EVIDENCE_INPUTS]) {
    int32_t label = action->label;
    double frames = (double)MAX(action->end - action->start, 1);
    describe_peak(c, label, action_peak(c, action).top, inputs);
    inputs[SEEN_LENGTH] = (float)fmin(0, log(frames / c->fps / confidence_usual_seconds(c, label)));
    inputs[SEEN_POSTERIOR] = (float)action->posterior;
    inputs[SEEN_ONGOING] = action->ongoing;
    inputs[FILTER_ODDS] = filter_input(fmin(action->filter_odds, 0));
}

void confidence_describe_step(const confidence *c, const unseen_step_facts *step,
                              evidence_head head, float inputs[EVIDENCE_INPUTS]) {
    describe_peak(c, step->label, step->peak, inputs);
    inputs[UNSEEN_UNCLAIMED] = step->unclaimed.slow;
    inputs[UNSEEN_READY] = step->ready;
    inputs[UNSEEN_PROGRESS] = (float)step->progress;
    double odds = head == EVIDENCE_PASSED ? step->filter_passed : step->filter_begun;
    inputs[FILTER_ODDS] = filter_input(odds);
}

static double mix(const confidence *c, double steady, evidence_head head, int32_t label,
                  const float *inputs) {
    double weight = c->unsteadiness;
    return (1 - weight) * steady +
           weight * step_evidence_odds(&c->model->evidence, head, label, inputs);
}

/* The parse takes a few frames to leave an action, and those do not count. */
static double steady_action_odds(const confidence *c, const action_facts *action) {
    peak seen = action_peak(c, action);
    double frames = (double)MAX(MIN(action->end, seen.frame + 1) - action->start, 1);
    double error = error_length(c, action->label);
    if (action->longest > 0)
        error = fmin(error, error_share * action->longest);
    double odds = brief_odds + odds_per_error * fmax(0, frames / c->fps / error - brief_errors);
    /* The fast mean of a label that gets everything has come this far in so many frames. */
    double attainable = -expm1(-frames / fast_frames(c, action->label));
    double clarity = fmin(1, seen.top.fast / attainable / clear_share);
    return clarity * fmin(odds, SUREST_ODDS) + (1 - clarity) * absent_odds;
}

double confidence_seen(const confidence *c, const action_facts *action) {
    float inputs[EVIDENCE_INPUTS];
    confidence_describe_action(c, action, inputs);
    return mix(c, steady_action_odds(c, action), EVIDENCE_SEEN, action->label, inputs);
}

static double unseen_odds(const confidence *c, const unseen_step_facts *step, evidence_head head) {
    float inputs[EVIDENCE_INPUTS];
    confidence_describe_step(c, step, head, inputs);
    double clarity = fmin(1, step->unclaimed.slow * step->unclaimed.slow / clear_share);
    double steady = log(STEADY_MISS_RATE) + clarity * shown_odds + (1 - clarity) * absent_odds;
    return mix(c, steady, head, step->label, inputs);
}

/* Unless it has been learned how often a classifier misses steps, the episode's other steps tell.
 */
static double miss_rate_odds(const confidence *c, const unseen_step_facts *step) {
    if (c->model->evidence.labels)
        return 0;
    double rate = (step->other_gaps + assumed_steps * assumed_miss_rate) /
                  (step->other_gaps + step->others_seen + assumed_steps);
    return log(rate / assumed_miss_rate);
}

double confidence_passed(const confidence *c, const unseen_step_facts *step) {
    return unseen_odds(c, step, EVIDENCE_PASSED) + c->unsteadiness * miss_rate_odds(c, step);
}

double confidence_pending(const confidence *c, const unseen_step_facts *step) {
    return unseen_odds(c, step, EVIDENCE_PENDING);
}
