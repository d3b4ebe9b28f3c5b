/* In a tick, each token stays or goes on to its next stage. Those that leave an action or a pause
 * then choose the next label by the model's habits. A chosen step may be left out, and then another
 * choice follows at once. */
#include "check/filter_tick.h"

#include "base/vector_math.h"
#include "search/histogram.h"

#include <math.h>

/* A stage lasts so many ticks at least, on average. An action that is long enough has so many
 * stages at least, or else its likeliest length would be the briefest. */
static const double least_stage_ticks = 1.25, least_stages = 2;
/* A token makes no choice, and a choice makes no token, with less mass than this over the beam. */
static const float least_choosing = 4e-3F, least_chosen = 1e-3F;

typedef struct {
    const gep_model *model;
    filter_room *room;
    double seconds;
    float beam;
} tick;

static bool leave_pause(const tick *t, token from, const float *masses) {
    int32_t background = t->model->background;
    double length = background < 0 ? 0 : model_usual_seconds(t->model, background, t->seconds);
    float stay = (float)(length / (length + t->seconds));
    return (stay == 0 || tokens_add(&t->room->next, from, masses, stay)) &&
           tokens_add(&t->room->choosing, from, masses, 1 - stay);
}

/* The length of n equal stages has the variance length * (length / n - 1). */
static int count_stages(double length, double deviation) {
    double matching = fmax(round(length * length / (length + deviation * deviation)), least_stages);
    return (int)fmin(fmin(matching, fmax(length / least_stage_ticks, 1)), MAX_STAGES);
}

static bool leave_stage(const tick *t, token from, const float *masses) {
    const gep_model *model = t->model;
    double length = model_usual_seconds(model, from.last, model->step_seconds) / t->seconds;
    duration stated = model->durations[from.last];
    double deviation = stated.mean > 0 ? stated.deviation / t->seconds : length;
    int stages = count_stages(length, deviation);
    float leave = (float)fmin(stages / length, 1 / least_stage_ticks);
    if (!tokens_add(&t->room->next, from, masses, 1 - leave))
        return false;
    if (++from.stage < stages)
        return tokens_add(&t->room->next, from, masses, leave);
    float pause = model->background < 0 ? 0 : (float)model->pause;
    from.stage = STAGE_PAUSE;
    return (pause == 0 || tokens_add(&t->room->next, from, masses, leave * pause)) &&
           tokens_add(&t->room->choosing, from, masses, leave * (1 - pause));
}

/* By label. The habits take a step that was left out as done, since it is not coming. */
static const double *next_chances(const tick *t, token from) {
    const habits *h = &t->model->habits;
    const plan *p = &t->model->plans.at[from.goal];
    float *lm_state = t->room->lm_state.at;
    memset(lm_state, 0, lm_state_size(h) * sizeof *lm_state);
    for (size_t step = 0; step < p->count; step++)
        if (from.behind >> step & 1)
            lm_state[(p->at[step].nth ? h->labels : 0) + (size_t)p->at[step].label] = 1;
    habits_predict_in_goal(h, lm_state, from.last, (size_t)from.goal, t->room->chances.at);
    return t->room->chances.at;
}

/* The label's first step that is not behind, or else its last; -1 if it has none. */
static int32_t step_to_take(const plan *p, uint64_t behind, int32_t label) {
    int32_t step = plan_step_of(p, label);
    while (step >= 0 && behind >> step & 1 && plan_twin(p, step) >= 0)
        step = plan_twin(p, step);
    return step;
}

static bool choose_label(const tick *t, token from, const float *masses, int32_t label,
                         float chance) {
    int32_t step = step_to_take(&t->model->plans.at[from.goal], from.behind, label);
    token to = {.behind = from.behind, .last = label, .goal = from.goal, .stage = STAGE_PAUSE};
    if (step >= 0 && !(from.behind >> step & 1)) {
        to.behind |= (uint64_t)1 << step;
        if (masses[0] * chance * FILTER_SLIP >= least_choosing / t->beam &&
            !tokens_add(&t->room->omitting, to, masses, chance * FILTER_SLIP))
            return false;
        chance *= 1 - FILTER_SLIP;
    }
    to.stage = 0;
    float *begun = tokens_add(&t->room->next, to, masses, chance);
    if (begun && step >= 0)
        begun[1 + step] += chance * fmaxf(masses[0] - masses[1 + step], 0);
    return begun;
}

static bool choose(const tick *t, token from, const float *masses) {
    if (masses[0] < least_choosing / t->beam)
        return true;
    const double *chances = next_chances(t, from);
    double least = least_chosen / t->beam / masses[0];
    for (int32_t k = 0; (size_t)k < t->model->labels.count; k++)
        if (chances[k] >= least && !choose_label(t, from, masses, k, (float)chances[k]))
            return false;
    return true;
}

/* Each round has one more step behind than the last, so the rounds come to an end. */
static bool make_choices(const tick *t) {
    filter_room *room = t->room;
    while (room->choosing.tokens.count) {
        tokens_clear(&room->omitting, room->choosing.width);
        for (size_t i = 0; i < room->choosing.tokens.count; i++)
            if (!choose(t, room->choosing.tokens.at[i], token_masses(&room->choosing, i)))
                return false;
        token_list chosen = room->choosing;
        room->choosing = room->omitting;
        room->omitting = chosen;
    }
    return true;
}

static float emission_at(const gep_model *model, const float *emissions, token where) {
    return emissions[where.stage == STAGE_PAUSE ? model->background : where.last];
}

/* Rounding must not let a part outgrow its token's mass, or sink into the slow denormal range. */
static bool keep(token_list *live, token where, const float *masses, float share) {
    static const float least_part = 1e-20F;
    float *kept = tokens_append(live, where, masses, share);
    for (size_t i = 1; kept && i < live->width; i++)
        kept[i] = kept[i] < least_part ? 0 : MIN(kept[i], kept[0]);
    return kept;
}

/* A token that lags may have omissions still to pay for, and would crowd out those that have paid.
 * So its score in the beam has half of that cost for each step that is not behind. */
static bool keep_best(const tick *t, token_list *live, const float *emissions) {
    filter_room *room = t->room;
    const token_list *all = &room->next;
    size_t count = all->tokens.count;
    if (!count)
        return true;
    if (!array_reserve(&room->scores, count))
        return false;
    float *scores = room->scores.at, total = 0, log_bonus = -logf(FILTER_SLIP) / 2;
    for (size_t i = 0; i < count; i++) {
        float mass = token_masses(all, i)[0] * emission_at(t->model, emissions, all->tokens.at[i]);
        total += mass;
        scores[i] =
            vector_log(mass) + log_bonus * (float)__builtin_popcountll(all->tokens.at[i].behind);
    }
    if (total < FLT_MIN)
        return true;
    float best = vector_greatest(scores, count), least_score = logf(least_chosen / t->beam);
    for (size_t i = 0; i < count; i++)
        scores[i] = scores[i] - best < least_score ? 0 : vector_exp(scores[i] - best);
    cutoff cut = cutoff_find(scores, sizeof *scores, count, (size_t)t->beam);
    tokens_clear(live, all->width);
    for (size_t i = 0; i < count; i++)
        if (scores[i] > 0 && cutoff_admit(&cut, scores[i]) &&
            !keep(live, all->tokens.at[i], token_masses(all, i),
                  emission_at(t->model, emissions, all->tokens.at[i]) / total))
            return false;
    return true;
}

bool filter_tick(const gep_model *model, size_t beam, token_list *live, filter_room *room,
                 double seconds, const float *emissions) {
    tick t = {.model = model, .room = room, .seconds = seconds, .beam = (float)beam};
    if (!array_reserve(&room->lm_state, lm_state_size(&model->habits)) ||
        !array_reserve(&room->chances, habits_room(&model->habits)))
        return false;
    tokens_clear(&room->next, live->width);
    tokens_clear(&room->choosing, live->width);
    for (size_t i = 0; i < live->tokens.count; i++) {
        token from = live->tokens.at[i];
        const float *masses = token_masses(live, i);
        if (!(from.stage == STAGE_PAUSE ? leave_pause : leave_stage)(&t, from, masses))
            return false;
    }
    return make_choices(&t) && keep_best(&t, live, emissions);
}

void filter_room_free(filter_room *room) {
    tokens_free(&room->next);
    tokens_free(&room->choosing);
    tokens_free(&room->omitting);
    array_free(&room->lm_state);
    array_free(&room->scores);
    array_free(&room->chances);
}
