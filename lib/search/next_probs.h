/* What each hypothesis expects next. That is its grammar state's own, unless the model has habits
 * or the stream was told its goal. Then each has a row: its probabilities, and its language-model
 * state.
 *
 * The language-model state of a hypothesis is the mean of its parses' own, weighted by their mass.
 * So the past costs no hypotheses, and is exact wherever the frames leave no doubt. */
#ifndef SEARCH_NEXT_PROBS_H
#define SEARCH_NEXT_PROBS_H

#include "search/search.h"

static inline float *lm_state_of(const search *s, const hypothesis *h) {
    return row_lm_state(s->network, s->rows.at + h->own * s->network->row_size);
}

/* Gives a new search's one hypothesis its next probabilities. False when memory runs out. */
bool next_probs_begin(search *s);

/* A search that replaces its hypotheses first makes room for the new rows, then fills in each from
 * the hypotheses that lead to it, and last calls next_probs_replace(). A row is the new
 * hypothesis's `own`. Only the first can fail. */
bool next_probs_reserve(const search *s, size_t rows);
/* Begins a row with `share` of an old one. */
void next_probs_carry(const search *s, hypothesis *to, const hypothesis *from, double share);
/* Adds `share` of the language-model state after a segment of `to`'s label, which began by this
 * arc. */
void next_probs_enter(const search *s, hypothesis *to, const hypothesis *from, const arc *a,
                      int32_t label, double share);
void next_probs_replace(search *s);

/* Works out anew the next probabilities whose language-model states have drifted by a mass that
 * matters. It may build states with the engine's allowance. */
void next_probs_update(search *s);

/* For a search that was saved without habits. The first gives every hypothesis an empty past, and
 * the second adds an action to it. */
void next_probs_forget(search *s);
void next_probs_assume(search *s, int32_t label);

/* `h` is in the activity whose goal was told, and its state does not settle the goal yet. */
bool next_probs_is_guided(const search *s, const hypothesis *h);
/* False for a step that would leave the goal that was told. */
bool next_probs_allows(const search *s, const hypothesis *from, const arc *a,
                       const grammar_state *to);
/* Adds a hypothesis's probability of each goal, times its mass. */
void next_probs_add_goals(const search *s, const hypothesis *h, double *goals);
/* The probability that the state pursues the goal. */
double state_pursues(const grammar_state *state, int32_t goal);

/* The `off_grammar` and `misplaced` of a segment that begins by this arc. */
typedef struct {
    float off_grammar, misplaced;
} violation_shares;

/* `remembered` is what a regular step keeps of `from`'s having left the grammar. */
violation_shares violations_after(const search *s, const hypothesis *from, const arc *a,
                                  int32_t label, float remembered);

/* What tells apart two hypotheses of one state and label, once `from` has taken this arc. */
static inline lineage past_after(const search *s, const hypothesis *from, const arc *a,
                                 int32_t label) {
    lineage after = from->past;
    if (s->network->habits && a->move != MOVE_PAUSE)
        after.last = (int16_t)label;
    if (a->restart && (s->network->habits || s->told_goal >= 0))
        after.activity++;
    return after;
}

static inline bool same_past(lineage a, lineage b) {
    return a.last == b.last && a.activity == b.activity;
}

static inline arc_source next_probs_source(const search *s, const hypothesis *h, move_kind after,
                                           bool may_skip) {
    return network_source(s->network, &h->next_distribution, h->past.last >= 0, after, may_skip);
}

/* The chance that a hypothesis pursues a goal. */
double next_probs_goal_chance(const search *s, const hypothesis *h, int32_t goal);

#endif
