#include "model/habits.h"

#include "base/numeric.h"

/* A goal less likely than this is followed only by which actions its plan has. */
static const float dormant_goal = 1e-3F;
/* No goal falls below this, so that the evidence can bring it back. */
static const float least_goal = 1e-6F;
/* Chances under this are 0, which keeps floats out of the slow denormal range. */
static const float least_chance = 1e-12F;

static const struct {
    const char *name;
    double initial;
} general_habits[GENERAL_HABITS] = {[HABIT_SAME] = {"same", 1},
                                    [HABIT_END] = {"end", 1},
                                    [HABIT_EARLY] = {"early", 0.05},
                                    [HABIT_LATE] = {"late", 0.05},
                                    [HABIT_EXTRA] = {"extra", 0.02},
                                    [HABIT_FOREIGN] = {"foreign", 0.005},
                                    [HABIT_UNFINISHED] = {"unfinished", 0.01}};

const char *general_habit_name(general_habit h) {
    return general_habits[h].name;
}

bool habits_prepare(habits *h, const plan_set *plans, size_t labels, int32_t background) {
    h->labels = labels;
    h->goals = h->loose ? plans->count : 0;
    h->background = background;
    h->plans = plans;
    h->actions = NEW(action_habit, labels);
    h->within = NEW(double, h->goals *labels);
    if (!h->actions || !h->within)
        return false;
    for (general_habit i = 0; i < GENERAL_HABITS; i++)
        h->general[i] = h->general[i] > 0 ? h->general[i] : general_habits[i].initial;
    for (size_t k = 0; k < labels; k++)
        h->actions[k] = (action_habit){.usual = 1, .once = 1, .more = 1};
    for (size_t i = 0; i < h->goals * labels; i++)
        h->within[i] = 1;
    return true;
}

/* Indexing adds up parallel edges, so they hold logarithms until then. */
bool habits_add_after(habits *h, int32_t last, int32_t next, double factor) {
    return array_push(&h->after, (edge){.from = last + 1, .to = next, .weight = log(factor)});
}

void habits_set_within(habits *h, int32_t goal, int32_t label, double factor) {
    h->within[(size_t)goal * h->labels + (size_t)label] = factor;
}

bool habits_index(habits *h) {
    if (!graph_index(&h->after, h->labels + 1))
        return false;
    for (edge *e = h->after.at; e < array_end(&h->after); e++)
        e->weight = fmin(fmax(exp(e->weight), LEAST_FACTOR), 1 / LEAST_FACTOR);
    return true;
}

void habits_free(habits *h) {
    free(h->actions);
    free(h->within);
    graph_free(&h->after);
}

void lm_state_begin(const habits *h, float *lm_state) {
    memset(lm_state, 0, lm_state_size(h) * sizeof *lm_state);
    for (size_t g = 0; g < h->goals; g++)
        lm_state[lm_state_goals(h) + g] = (float)h->plans->at[g].prior;
}

static float chance_done(const habits *h, const plan_step *step, const float *lm_state) {
    return lm_state[(step->nth ? h->labels : 0) + (size_t)step->label];
}

/* Steps of one activity are seen or missed together, so the chance that all of some are done is
 * taken as the least of theirs, and the chance that any is as the greatest. */
static float chance_all_done(const habits *h, const plan *p, step_set steps,
                             const float *lm_state) {
    float least = 1;
    FOR_EACH_STEP (i, steps)
        least = MIN(least, chance_done(h, &p->at[i], lm_state));
    return least;
}

float habits_unfinished(const habits *h, const plan *p, const float *lm_state) {
    return 1 - chance_all_done(h, p, p->required, lm_state);
}

violation habits_violation(const habits *h, const plan *p, const float *lm_state,
                           int32_t first_step) {
    const plan_step *first = &p->at[first_step];
    int32_t last_step = first->last_twin;
    const plan_step *last = &p->at[last_step];
    violation b = {.early = 1 - chance_all_done(h, p, first->needs, lm_state)};
    FOR_EACH_STEP (i, steps_or(last->closed_by, last->rivals))
        b.late = MAX(b.late, chance_done(h, &p->at[i], lm_state));
    /* A language-model state counts only to two. */
    if (last->nth < 2 && !plan_repeats(p, first_step) && !plan_repeats(p, last_step))
        b.extra = chance_done(h, last, lm_state);
    return b;
}

static double expected(const habits *h, general_habit which, float chance) {
    return 1 + chance * (h->general[which] - 1);
}

static double plan_factor(const habits *h, size_t goal, const float *lm_state, int32_t label) {
    const plan *p = &h->plans->at[goal];
    int32_t step = plan_step_of(p, label);
    double within = h->within[goal * h->labels + (size_t)label];
    if (step < 0)
        return within * h->general[HABIT_FOREIGN];
    if (lm_state[lm_state_goals(h) + goal] < dormant_goal)
        return within;
    violation b = habits_violation(h, p, lm_state, step);
    return within * expected(h, HABIT_EARLY, b.early) * expected(h, HABIT_LATE, b.late) *
           expected(h, HABIT_EXTRA, b.extra);
}

/* Bayes' rule: that an action was chosen makes a violation less likely, by the habit against it. */
static float given_choice(const habits *h, general_habit which, float chance) {
    return (float)(chance * h->general[which] / expected(h, which, chance));
}

violation habits_astray(const habits *h, const float *lm_state, int32_t label) {
    violation mean = {0};
    float total = 0;
    for (size_t g = 0; g < h->goals; g++) {
        const plan *p = &h->plans->at[g];
        if (lm_state[lm_state_goals(h) + g] < dormant_goal)
            continue;
        int32_t step = plan_step_of(p, label);
        violation b = step < 0 ? (violation){.extra = 1} : habits_violation(h, p, lm_state, step);
        /* A goal counts by how well it explains the label. */
        float weight =
            lm_state[lm_state_goals(h) + g] * (step < 0 ? (float)h->general[HABIT_FOREIGN] : 1);
        total += weight;
        mean.early += (given_choice(h, HABIT_EARLY, b.early) - mean.early) * weight / total;
        mean.late += (given_choice(h, HABIT_LATE, b.late) - mean.late) * weight / total;
        mean.extra += (given_choice(h, HABIT_EXTRA, b.extra) - mean.extra) * weight / total;
    }
    return mean;
}

void lm_state_add_after(const habits *h, const float *lm_state, int32_t label, float share,
                        float *sum) {
    size_t labels = h->labels;
    for (size_t i = 0; i < 2 * labels; i++)
        sum[i] += share * lm_state[i];
    sum[labels + (size_t)label] += share * (lm_state[label] - lm_state[labels + (size_t)label]);
    sum[label] += share * (1 - lm_state[label]);

    /* Bayes' rule over the goals. The factors that they share cancel. */
    const float *goals = lm_state + lm_state_goals(h), *totals = goals + h->goals;
    if (h->goals == 1) {
        sum[lm_state_goals(h)] += share;
        return;
    }
    double evidence = 0;
    for (size_t g = 0; g < h->goals; g++)
        evidence += goals[g] * plan_factor(h, g, lm_state, label) / totals[g];
    for (size_t g = 0; g < h->goals; g++) {
        float after = (float)(goals[g] * plan_factor(h, g, lm_state, label) / totals[g] / evidence);
        sum[lm_state_goals(h) + g] += share * (goals[g] > 0 ? MAX(after, least_goal) : 0);
    }
}

/* Multiplies `next` by the factors that are the same for every goal. */
static void apply_shared(const habits *h, float *lm_state, int32_t last, double *next) {
    size_t labels = h->labels;
    for (size_t i = 0; i < 2 * labels; i++)
        lm_state[i] = lm_state[i] < least_chance ? 0 : MIN(lm_state[i], 1);
    for (size_t k = 0; k < labels; k++) {
        const action_habit *a = &h->actions[k];
        double done = lm_state[k], twice = MIN(lm_state[labels + k], lm_state[k]);
        next[k] *= a->usual * (1 - done + (done - twice) * a->once + twice * a->more);
    }
    next[labels] *= h->general[HABIT_END];
    if (last >= 0)
        next[last] *= h->general[HABIT_SAME];
    if (h->background >= 0)
        next[h->background] = 0;
    for (size_t i = h->after.first[last + 1]; i < h->after.first[last + 2]; i++)
        next[h->after.at[i].to] *= h->after.at[i].weight;
}

/* Each goal's weights are normalised by themselves, and the goals are then mixed. */
static void mix_goals(const habits *h, float *lm_state, double *next) {
    size_t labels = h->labels;
    float *goals = lm_state + lm_state_goals(h), *totals = goals + h->goals;
    double *factors = next + labels + 1, *mixed = factors + labels + 1;
    memset(mixed, 0, (labels + 1) * sizeof *mixed);
    for (size_t g = 0; g < h->goals; g++) {
        factors[labels] =
            expected(h, HABIT_UNFINISHED, habits_unfinished(h, &h->plans->at[g], lm_state));
        double total = next[labels] * factors[labels];
        for (size_t k = 0; k < labels; k++) {
            factors[k] = plan_factor(h, g, lm_state, (int32_t)k);
            total += next[k] * factors[k];
        }
        totals[g] = (float)total;
        double share = goals[g] / total;
        for (size_t k = 0; k <= labels; k++)
            mixed[k] += share * factors[k];
    }
    for (size_t k = 0; k <= labels; k++)
        next[k] *= mixed[k];
}

void habits_predict(const habits *h, float *lm_state, int32_t last, const double *base,
                    double base_end, double *next) {
    for (size_t k = 0; k < h->labels; k++)
        next[k] = h->loose ? 1 : base[k];
    next[h->labels] = h->loose ? last >= 0 : base_end;
    apply_shared(h, lm_state, last, next);
    if (h->loose)
        mix_goals(h, lm_state, next);
    normalize(next, h->labels + 1);
}

void habits_predict_in_goal(const habits *h, float *lm_state, int32_t last, size_t goal,
                            double *next) {
    float unfinished = habits_unfinished(h, &h->plans->at[goal], lm_state);
    lm_state[lm_state_goals(h) + goal] = 1;
    for (size_t k = 0; k < h->labels; k++)
        next[k] = plan_factor(h, goal, lm_state, (int32_t)k);
    next[h->labels] = last < 0 ? 0 : expected(h, HABIT_UNFINISHED, unfinished);
    apply_shared(h, lm_state, last, next);
    normalize(next, h->labels + 1);
}
