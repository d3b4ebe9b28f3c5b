#include "check/schedule.h"

/* The deviation of the logarithm of a person's pace before they have done anything. A written
 * duration is only a guess, and no duration says even less. */
static const double stated_doubt = 0.3, unstated_doubt = 0.8;
/* It is this many steps' worth of evidence. */
static const double steps_of_doubt = 3;

/* In a longer checklist, the steps are taken to come in the order in which they are listed. */
enum { MOST_COMPARED = 64 };

static moments pending_nodes(const verdict *v, const check_basis *basis) {
    const aligner *a = basis->aligner;
    moments sum = {0, 0};
    if (v->best.at[0].kind == NODE_OPEN)
        return a->times[v->best.at[0].symbol];
    for (const node *n = v->best.at; n < array_end(&v->best); n++)
        if (n->kind == NODE_OPEN && n->passed_by == NOT_PASSED && n->position >= 0 &&
            !a->plan.grammar.positions.at[n->position].wait)
            sum = moments_add(sum, moments_at(basis->model, &a->plan, a->times, n->position));
    return sum;
}

static moments of_step(const gep_model *model, const listed_step *step) {
    return step->wait ? (moments){step->wait->seconds, 0}
                      : moments_add(moments_of_pause(model), moments_of_action(model, step->label));
}

static bool is_to_come(const judged_step *step) {
    return step->state == GEP_STEP_READY || step->state == GEP_STEP_WAITING;
}

static moments still_to_come(const gep_model *model, const judged_step *step) {
    return moments_perhaps(of_step(model, &step->listed),
                           is_to_come(step) ? step->listed.chance * (1 - step->done) : 0);
}

static bool is_in_loop(const gep_model *model, const listed_step *step) {
    const plan *p = step->goal < 0 || step->wait ? NULL : &model->plans.at[step->goal];
    int32_t index = p ? plan_step_of(p, step->label) : -1;
    return index >= 0 && plan_repeats(p, index);
}

/* The checklist has only the rounds that are sure to come. The rest of what is pending is further
 * rounds, which the steps of the loops share by their lengths. */
static double further_rounds(const schedule *s, const gep_model *model, const verdict *v) {
    double listed = 0, looping = 0;
    for (const judged_step *step = v->steps.at; step < array_end(&v->steps); step++) {
        listed += still_to_come(model, step).mean;
        looping += is_in_loop(model, &step->listed) ? of_step(model, &step->listed).mean : 0;
    }
    return looping > 0 ? fmax(s->pending.mean - listed, 0) / looping : 0;
}

static void find_pace(schedule *s, const aligned_episode *e, const check_basis *basis) {
    const gep_model *model = basis->model;
    const pace *done = &e->log.pace;
    double doubt = model->any_timed ? stated_doubt : unstated_doubt;
    s->pace = exp(actions_tempo(&e->log, model, basis->fps));
    if (!model->any_timed)
        s->pace = (done->count > 0 ? done->total / done->count : basis->confidence.step_seconds) /
                  model->step_seconds;
    s->pace_variance = doubt * doubt * steps_of_doubt / (steps_of_doubt + done->count);
}

/* What is left of the action or the wait that goes on, at the usual pace. */
static moments rest_of_current(const schedule *s, const check_basis *basis) {
    double waiting = fmax((double)(s->waits_until - basis->frames) / basis->fps, 0) / s->pace;
    if (s->current < 0)
        return (moments){waiting, 0};
    moments whole = moments_of_action(basis->model, s->current);
    double age = (double)(basis->frames - s->since) / basis->fps / s->pace;
    double rest = lognormal_rest(whole.mean, sqrt(whole.variance), age);
    return (moments){waiting + rest, fmin(whole.variance, rest * rest)};
}

static void percentiles_of(const schedule *s, moments m, double out[FINISH_PERCENTILES]) {
    static const double tenth_quantile = 1.2816;
    double variance = m.mean > 0 ? log1p(m.variance / (m.mean * m.mean)) : 0;
    double spread = exp(tenth_quantile * sqrt(variance + s->pace_variance));
    out[1] = s->pace * m.mean * exp(-variance / 2);
    out[0] = out[1] / spread;
    out[2] = out[1] * spread;
}

static time_to_go match_precedents(const aligned_episode *e, const check_basis *basis) {
    const segment_array *segments = &e->log.segments;
    float *spent = basis->aligner->spent;
    headway now = {.spent = spent, .latest = -1, .age = INFINITY};
    for (const action_segment *s = segments->at; s < array_end(segments); s++) {
        float seconds = (float)((double)(s->end - s->start) / basis->fps);
        spent[s->label] += seconds;
        now.latest = s->label;
        now.age = s->ongoing ? seconds : INFINITY;
    }
    time_to_go left = precedents_match(&basis->model->precedents, now);
    for (const action_segment *s = segments->at; s < array_end(segments); s++)
        spent[s->label] = 0;
    return left;
}

static void left_by_plan(const schedule *s, const check_basis *basis, double ending,
                         double out[FINISH_PERCENTILES]) {
    double share = fmax(1 - ending, 0);
    moments to_come = {share * s->pending.mean, share * share * s->pending.variance};
    percentiles_of(s, moments_add(to_come, rest_of_current(s, basis)), out);
}

static double seconds_since(const check_basis *basis, int64_t frame) {
    return (double)(basis->frames - frame) / basis->fps;
}

void schedule_estimates(const schedule *s, const check_basis *basis, double ending,
                        double out[FINISH_INPUTS]) {
    const finish_weights *w = &basis->model->finish;
    double planned[FINISH_PERCENTILES];
    left_by_plan(s, basis, ending, planned);
    out[FINISH_CONSTANT] = 1;
    out[FINISH_BY_PLAN] = out[FINISH_BY_PRECEDENTS] = planned[1];
    out[FINISH_BY_CLOCK] = lognormal_rest(w->mean, w->deviation, seconds_since(basis, s->began));
    if (basis->model->precedents.actions.count)
        out[FINISH_BY_PRECEDENTS] =
            s->by_precedents.after +
            fmax(s->by_precedents.within - seconds_since(basis, s->made), 0);
}

/* Returns the plan's own median. When the plan has nothing left, no other estimate is heard. */
static double find_time_left(const schedule *s, const check_basis *basis, double ending,
                             double out[FINISH_PERCENTILES]) {
    double estimates[FINISH_INPUTS];
    if (basis->model->finish.mean == 0) {
        left_by_plan(s, basis, 0, out);
        return out[1];
    }
    schedule_estimates(s, basis, ending, estimates);
    out[0] = out[1] = out[2] = 0;
    if (estimates[FINISH_BY_PLAN] > 0)
        finish_combine(&basis->model->finish, estimates, out);
    return estimates[FINISH_BY_PLAN];
}

/* A learned model knows that people take longer than its plan says, as when they do steps again. */
static double stretch_of(const schedule *s, const check_basis *basis) {
    double left[FINISH_PERCENTILES], planned = find_time_left(s, basis, 0, left);
    return planned > 0 ? left[1] / planned : 1;
}

schedule schedule_of(const aligned_episode *e, const check_basis *basis) {
    const verdict *v = &e->verdict;
    if (!v->begun || !e->log.observed.count)
        return (schedule){.pace = 1, .stretch = 1, .current = -1};
    schedule s = {.under_way = true,
                  .pending = pending_nodes(v, basis),
                  .began = e->log.observed.at[0].start,
                  .made = basis->frames,
                  .current = -1,
                  .waits_until = v->waits_until};
    find_pace(&s, e, basis);
    for (const judged_step *step = v->steps.at; step < array_end(&v->steps); step++) {
        const listed_step *listed = &step->listed;
        bool own_node = v->best.at[listed->node].symbol < 0;
        if (listed->wait && own_node && step->state == GEP_STEP_WAITING)
            s.pending.mean += listed->wait->seconds / s.pace;
        else if (!listed->wait && listed->status == STEP_PENDING)
            s.pending.mean -= listed->chance * step->done * of_step(basis->model, listed).mean;
    }
    s.pending.mean = fmax(s.pending.mean, 0);
    const segment_array *segments = &e->log.segments;
    if (segments->count && array_last(segments).ongoing) {
        s.current = array_last(segments).label;
        s.since = array_last(segments).start;
    }
    if (basis->model->precedents.actions.count)
        s.by_precedents = match_precedents(e, basis);
    s.rest = rest_of_current(&s, basis).mean;
    s.further_rounds = further_rounds(&s, basis->model, v);
    s.stretch = stretch_of(&s, basis);
    return s;
}

void schedule_show(const schedule *s, const check_basis *basis, gep_prediction *out) {
    out->under_way = s->under_way;
    out->progress = out->time_left[0] = out->time_left[1] = out->time_left[2] = 0;
    if (!s->under_way)
        return;
    double elapsed = seconds_since(basis, s->began);
    find_time_left(s, basis, out->end, out->time_left);
    out->progress = out->time_left[1] > 0 ? elapsed / (elapsed + out->time_left[1]) : 1;
}

double schedule_gain(const schedule *s, const check_basis *basis) {
    return s->under_way ? s->pace * (s->rest - rest_of_current(s, basis).mean) : 0;
}

/* The chance that `other` comes before `step`, if both are done. */
static double chance_before(const gep_model *model, const judged_step *other,
                            const judged_step *step) {
    const listed_step *a = &other->listed, *b = &step->listed;
    bool by_list = a->goal != b->goal || a->goal < 0 || a->ordinal > 1 || b->ordinal > 1;
    const plan *p = by_list ? NULL : &model->plans.at[a->goal];
    int32_t first = p ? plan_step_of(p, a->label) : -1, second = p ? plan_step_of(p, b->label) : -1;
    if (first < 0 || second < 0)
        return other < step;
    if (steps_have(&p->at[second].needs, first) || steps_have(&p->at[first].needs, second))
        return steps_have(&p->at[second].needs, first);
    bool may_lead = steps_have(&p->at[first].follow, second),
         may_trail = steps_have(&p->at[second].follow, first);
    return may_lead && may_trail ? 1.0 / 2 : may_lead;
}

/* The time that some steps take, as a step after them sees it. */
typedef struct {
    moments listed; /* in the rounds that the checklist has, which a step of a loop waits for */
    moments with_rounds; /* in further rounds too, which any other step waits for */
} step_time;

static step_time time_of(const schedule *s, const gep_model *model, const judged_step *step) {
    moments own = still_to_come(model, step);
    double more = s->further_rounds > 0 && is_in_loop(model, &step->listed)
                      ? s->further_rounds * of_step(model, &step->listed).mean
                      : 0;
    /* The number of rounds is geometric, so it deviates by about its mean. */
    return (step_time){own, moments_add(own, (moments){more, more * more})};
}

/* Of all the steps that may come before this one. `times` has each step's. */
static moments time_before(const gep_model *model, const verdict *v, const step_time *times,
                           const judged_step *step) {
    bool in_loop = is_in_loop(model, &step->listed);
    moments sum = {0, 0};
    double undecided = 0;
    for (size_t i = 0; i < v->steps.count; i++) {
        moments own = in_loop ? times[i].listed : times[i].with_rounds;
        if (&v->steps.at[i] == step || own.mean == 0)
            continue;
        double before = chance_before(model, &v->steps.at[i], step);
        sum = moments_add(sum, moments_perhaps(own, before));
        undecided += before < 1 && before > 0 ? own.mean : 0;
    }
    /* Its place among the steps that may come on either side is uniform. */
    enum { UNIFORM_VARIANCE_DIVISOR = 12 };
    sum.variance += undecided * undecided / UNIFORM_VARIANCE_DIVISOR;
    return sum;
}

bool schedule_steps(const schedule *s, const check_basis *basis, const verdict *v,
                    step_start_list *out) {
    const gep_model *model = basis->model;
    if (!array_reserve(out, v->steps.count))
        return false;
    out->count = v->steps.count;
    bool compared = v->steps.count <= MOST_COMPARED;
    step_time times[MOST_COMPARED], earlier = {0};
    for (size_t i = 0; compared && i < v->steps.count; i++)
        times[i] = time_of(s, model, &v->steps.at[i]);
    moments until_next = moments_add(rest_of_current(s, basis), moments_of_pause(model));
    for (size_t i = 0; i < v->steps.count; i++) {
        const judged_step *step = &v->steps.at[i];
        out->at[i] = (step_start){{NAN, NAN, NAN}};
        if (is_to_come(step)) {
            moments sum = is_in_loop(model, &step->listed) ? earlier.listed : earlier.with_rounds;
            if (compared)
                sum = time_before(model, v, times, step);
            sum = (moments){s->stretch * sum.mean, s->stretch * s->stretch * sum.variance};
            percentiles_of(s, moments_add(sum, until_next), out->at[i].when);
        }
        step_time own = compared ? times[i] : time_of(s, model, step);
        earlier = (step_time){moments_add(earlier.listed, own.listed),
                              moments_add(earlier.with_rounds, own.with_rounds)};
    }
    return true;
}
