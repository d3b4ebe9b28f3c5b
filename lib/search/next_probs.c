#include "search/next_probs.h"

#include "base/numeric.h"

/* A state that pursues the told goal with this probability needs no guiding. */
static const double settled = 1 - 1e-9;

double state_pursues(const grammar_state *state, int32_t goal) {
    size_t count = 0;
    const goal_share *goals = state_goals(state, &count);
    for (size_t i = 0; i < count; i++)
        if (goals[i].goal == goal)
            return goals[i].pursued;
    return 0;
}

bool next_probs_is_guided(const search *s, const hypothesis *h) {
    if (s->told_goal < 0 || h->past.activity != s->told_activity)
        return false;
    double pursued = state_pursues(h->state, s->told_goal);
    return pursued > 0 && pursued < settled;
}

bool next_probs_allows(const search *s, const hypothesis *from, const arc *a,
                       const grammar_state *to) {
    return a->restart || !next_probs_is_guided(s, from) || state_pursues(to, s->told_goal) > 0;
}

void next_probs_add_goals(const search *s, const hypothesis *h, double *goals) {
    const network *n = s->network;
    if (n->loose) {
        const float *shares = lm_state_of(s, h) + lm_state_goals(n->habits);
        for (size_t g = 0; g < n->habits->goals; g++)
            goals[g] += h->mass * shares[g];
        return;
    }
    size_t count = 0;
    const goal_share *shares = state_goals(h->state, &count);
    bool guided = next_probs_is_guided(s, h);
    for (const goal_share *g = shares; g < shares + count; g++)
        if (guided && g->goal == s->told_goal)
            goals[g->goal] += h->mass;
        else if (!guided || n->concurrent)
            goals[g->goal] += h->mass * g->pursued;
}

/* A skip is soon over, and an insertion lasts. Under %loose, an early step is like the one and a
 * late or extra step like the other. Restarting is no escape, unless it abandons an activity. */
violation_shares violations_after(const search *s, const hypothesis *from, const arc *a,
                                  int32_t label, float remembered) {
    const network *n = s->network;
    if (a->via || a->move == MOVE_INSERT)
        return (violation_shares){.off_grammar = 1,
                                  .misplaced = a->move == MOVE_INSERT ? 1.0F : 0.0F};
    if (a->restart)
        return (violation_shares){.off_grammar =
                                      (float)network_abandoning(n, &from->next_distribution)};
    if (!n->loose || a->move == MOVE_PAUSE)
        return (violation_shares){.off_grammar = remembered};
    violation b = habits_astray(n->habits, lm_state_of(s, from), label);
    float misplaced = MAX(b.late, label == from->past.last ? 0 : b.extra);
    return (violation_shares){.off_grammar = MAX(b.early, misplaced), .misplaced = misplaced};
}

/* Bayes' rule: P(k | state, goal) is proportional to P(k | state) P(goal | state, k). */
static void guide(const search *s, grammar_state *state, double *next) {
    size_t labels = s->network->labels, count = 0;
    for (int32_t k = 0; (size_t)k < labels; k++) {
        const grammar_state *after =
            next[k] > 0 ? state_advance(s->network->engine, state, k) : NULL;
        next[k] *= after ? state_pursues(after, s->told_goal) : 1;
    }
    const goal_share *goals = state_goals(state, &count);
    for (size_t i = 0; i < count; i++)
        next[labels] *= goals[i].goal == s->told_goal ? goals[i].ending : 1;
    if (!(normalize(next, labels + 1) > 0))
        next[labels] = 1;
}

static void update(search *s, hypothesis *h) {
    const network *n = s->network;
    bool guided = next_probs_is_guided(s, h);
    if (!n->habits && !guided) {
        h->next_distribution = next_probs_of(h->state);
        return;
    }
    double *row = s->rows.at + h->own * n->row_size;
    if (h->drift >= 1 || !is_faint(s, h->drift * h->mass) || s->told_goal >= 0) {
        h->drift = 0;
        network_predict(n, h->state, h->past.last, row);
        if (guided)
            guide(s, h->state, row);
    }
    h->next_distribution =
        (next_distribution){.state = h->state, .next_probs = row, .end = row[n->labels]};
}

void next_probs_update(search *s) {
    bool guiding = false;
    for (hypothesis *h = s->hypotheses.at; h < array_end(&s->hypotheses); h++) {
        update(s, h);
        guiding = guiding || next_probs_is_guided(s, h);
    }
    if (!guiding)
        s->told_goal = -1;
}

static bool has_rows(const search *s) {
    return s->network->habits || s->told_goal >= 0;
}

bool next_probs_reserve(const search *s, size_t rows) {
    return !has_rows(s) || array_reserve(&s->network->spare_rows, rows * s->network->row_size);
}

void next_probs_carry(const search *s, hypothesis *to, const hypothesis *from, double share) {
    const network *n = s->network;
    double *row = n->spare_rows.at + to->own * n->row_size;
    to->drift = (float)(1 - share * (1 - from->drift));
    if (share == 0)
        memset(row, 0, n->row_size * sizeof *row);
    else
        memcpy(row, s->rows.at + from->own * n->row_size, n->row_size * sizeof *row);
    float *lm_state = row_lm_state(n, row);
    for (size_t i = 0; share > 0 && share < 1 && i < lm_state_chances(n->habits); i++)
        lm_state[i] *= (float)share;
}

void next_probs_enter(const search *s, hypothesis *to, const hypothesis *from, const arc *a,
                      int32_t label, double share) {
    const network *n = s->network;
    float *sum = row_lm_state(n, n->spare_rows.at + to->own * n->row_size);
    const float *lm_state = a->restart ? row_lm_state(n, n->first_row) : lm_state_of(s, from);
    if (a->move != MOVE_PAUSE)
        lm_state_add_after(n->habits, lm_state, label, (float)share, sum);
    for (size_t i = 0; a->move == MOVE_PAUSE && i < lm_state_chances(n->habits); i++)
        sum[i] += (float)share * lm_state[i];
}

void next_probs_replace(search *s) {
    if (!has_rows(s))
        return;
    double_array old = s->rows;
    s->rows = s->network->spare_rows;
    s->network->spare_rows = old;
}

bool next_probs_begin(search *s) {
    const network *n = s->network;
    hypothesis *only = s->hypotheses.at;
    if (n->habits && !array_reserve(&s->rows, n->row_size))
        return false;
    if (n->habits && only->move == MOVE_PAUSE) {
        memcpy(s->rows.at, n->first_row, n->row_size * sizeof(double));
    } else if (n->habits) {
        memset(s->rows.at, 0, n->row_size * sizeof(double));
        lm_state_add_after(n->habits, row_lm_state(n, n->first_row), only->label, 1,
                           lm_state_of(s, only));
        only->past.last = only->label;
        only->drift = 1;
    }
    next_probs_update(s);
    return true;
}

void next_probs_forget(search *s) {
    const network *n = s->network;
    for (hypothesis *h = s->hypotheses.at; h < array_end(&s->hypotheses); h++) {
        memcpy(s->rows.at + h->own * n->row_size, n->first_row, n->row_size * sizeof(double));
        h->state = n->loose ? engine_start(n->engine) : h->state;
        h->drift = 1;
    }
    s->told_goal = n->loose ? -1 : s->told_goal;
}

void next_probs_assume(search *s, int32_t label) {
    const network *n = s->network;
    size_t size = lm_state_chances(n->habits) * sizeof(float);
    for (hypothesis *h = s->hypotheses.at; h < array_end(&s->hypotheses); h++) {
        float *after = memset(n->scratch, 0, size);
        lm_state_add_after(n->habits, lm_state_of(s, h), label, 1, after);
        memcpy(lm_state_of(s, h), after, size);
        h->past.last = (int16_t)(h->label >= 0 && h->label != n->background ? h->label : label);
    }
}

double next_probs_goal_chance(const search *s, const hypothesis *h, int32_t goal) {
    const habits *loose = s->network->loose ? s->network->habits : NULL;
    return loose ? lm_state_of(s, h)[lm_state_goals(loose) + (size_t)goal]
                 : state_pursues(h->state, goal);
}
