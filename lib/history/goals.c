#include "history/goals.h"

/* A goal is named once it has this probability. */
static const double decided = 0.9;

/* Later steps that are looked at, which bounds the work for a long parse. */
enum { MAX_LOOK_AHEAD = 8 };

typedef struct {
    int32_t goal;
    double probability;
    size_t candidates; /* goals that are possible at all */
} leader;

/* A sentence that is over served only a goal that could end with it. */
static double still_pursued(const goal_share *g, const grammar_state *s, bool over) {
    return over && state_end(s) > 0 ? g->ending : g->pursued;
}

/* The likeliest goal of the step that led to `then`, given the steps that led on to `now`. */
static leader lead(const grammar_state *then, const grammar_state *now, bool over) {
    size_t then_count = 0, now_count = 0;
    const goal_share *before = state_goals(then, &then_count),
                     *after = state_goals(now, &now_count);
    leader best = {.goal = -1};
    double total = 0;
    for (size_t i = 0, j = 0; i < then_count; i++) {
        while (j < now_count && after[j].goal < before[i].goal)
            j++;
        if (j == now_count || after[j].goal != before[i].goal)
            continue;
        double weight = before[i].served / before[i].pursued * still_pursued(&after[j], now, over);
        total += weight;
        best.candidates += weight > 0;
        if (weight > best.probability) {
            best.goal = before[i].goal;
            best.probability = weight;
        }
    }
    if (total > 0)
        best.probability /= total;
    return best;
}

int32_t goal_of_step(const backpointer *steps, size_t count, bool closing) {
    if (steps->move != MOVE_STEP)
        return -1;
    leader known = lead(steps->state, steps->state, false);
    for (size_t i = 0; known.candidates > 1 && i < MIN(count, (size_t)MAX_LOOK_AHEAD); i++) {
        bool over = i + 1 < count ? steps[i + 1].restart : closing;
        leader later = lead(steps->state, steps[i].state, over);
        if (later.candidates)
            known = later;
        if (over || !later.candidates)
            break;
    }
    return known.probability >= decided ? known.goal : -1;
}

int32_t goal_of_episode(const grammar_state *last) {
    size_t count = 0;
    const goal_share *goals = state_goals(last, &count), *best = goals;
    for (const goal_share *g = goals; g < goals + count; g++)
        if (still_pursued(g, last, true) > still_pursued(best, last, true))
            best = g;
    return count && still_pursued(best, last, true) >= decided ? best->goal : -1;
}
