/* Habits: what tends to come next. The weight of an action, or of the end, is a product of factors:
 *
 *   base(k) x usual(k) x after(last, k) x again(k) x what the goal's plan says of k
 *
 * `base` is the grammar's probability. Under %loose it is 1, and the plan's factors take its place.
 * The past is known only as chances, so a factor that depends on it is taken at its expectation. */
#ifndef MODEL_HABITS_H
#define MODEL_HABITS_H

#include "grammar/plan.h"

#define LEAST_FACTOR 1e-6

/* Factors that are the same for every action. Those from HABIT_EARLY on need %loose. */
typedef enum {
    HABIT_SAME,       /* it was the last action too */
    HABIT_END,        /* on ending */
    HABIT_EARLY,      /* a step that it needs is not done */
    HABIT_LATE,       /* a step that must come after it, or in place of it, is done */
    HABIT_EXTRA,      /* it has been done as often as the plan allows */
    HABIT_FOREIGN,    /* the plan does not have it */
    HABIT_UNFINISHED, /* on ending while a required step is not done */
    GENERAL_HABITS
} general_habit;

const char *general_habit_name(general_habit h);

typedef struct {
    double usual, once, more; /* the last two apply if it has been done so often */
} action_habit;

/* A zeroed one stands for none. */
typedef struct {
    bool given, loose;
    bool implied;                   /* by the rules alone, so only decoding follows them */
    double general[GENERAL_HABITS]; /* 0 until stated or prepared */
    size_t labels;
    size_t goals; /* that a language-model state tells apart: 0 unless loose */
    int32_t background;
    const plan_set *plans;
    action_habit *actions; /* by label */
    graph after;           /* from the last action + 1 to the next; `labels` stands for the end */
    double *within;        /* by goal and label */
} habits;

/* Loading: prepare, set the factors, and index. These return false when memory runs out. `last` is
 * -1 before the first action. */
bool habits_prepare(habits *h, const plan_set *plans, size_t labels, int32_t background);
bool habits_add_after(habits *h, int32_t last, int32_t next, double factor);
void habits_set_within(habits *h, int32_t goal, int32_t label, double factor);
bool habits_index(habits *h);
void habits_free(habits *h);

/* A language-model state is what habits need to know of an activity so far, as floats: by
 * label, the chances that it has been done, and done twice; and by goal, its probability and the
 * sum of its weights. */
static inline size_t lm_state_size(const habits *h) {
    return 2 * (h->labels + h->goals);
}

/* All but the sums, which belong with the probabilities that habits_predict() gave. */
static inline size_t lm_state_chances(const habits *h) {
    return 2 * h->labels + h->goals;
}

static inline size_t lm_state_goals(const habits *h) {
    return 2 * h->labels;
}

void lm_state_begin(const habits *h, float *lm_state);
/* Adds `share` of the language-model state after `label` to `sum`. habits_predict() must have seen
 * `language-model state`. */
void lm_state_add_after(const habits *h, const float *lm_state, int32_t label, float share,
                        float *sum);

static inline size_t habits_room(const habits *h) {
    return 3 * (h->labels + 1);
}

/* Fills `next`, by label and then for the end, with probabilities. `base` is the grammar's by
 * label, and is ignored under %loose. The rest of `next`, which has habits_room() in all, is
 * scratch. */
void habits_predict(const habits *h, float *lm_state, int32_t last, const double *base,
                    double base_end, double *next);

/* The same under %loose, given the goal. It overwrites that goal's probability. */
void habits_predict_in_goal(const habits *h, float *lm_state, int32_t last, size_t goal,
                            double *next);

/* The chances that an action with a place in the plan breaks it in each way. */
typedef struct {
    float early, late, extra;
} violation;

violation habits_violation(const habits *h, const plan *p, const float *lm_state,
                           int32_t first_step);
/* The chance that a required step is not done. */
float habits_unfinished(const habits *h, const plan *p, const float *lm_state);
/* The same over the goals, given that the label was chosen. One that has no place is extra. */
violation habits_astray(const habits *h, const float *lm_state, int32_t label);

#endif
