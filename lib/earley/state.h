/* What may be asked of a grammar state. */
#ifndef EARLEY_STATE_H
#define EARLEY_STATE_H

#include "earley/limits.h"

typedef struct goal_share {
    int32_t goal;
    double pursued; /* it is unfinished, or the last action served it */
    double served;  /* the last action served it */
    double ending;  /* the same, given that the sentence ends here */
} goal_share;

/* Some labels, by rising number. */
typedef struct {
    const int16_t *at;
    size_t count;
} label_list;

/* P(label | prefix) by label, and P(end | prefix). Together they sum to 1. */
const double *state_next_probs(const grammar_state *s);
double state_end(const grammar_state *s);
/* How many labels can follow, and which. */
size_t state_options(const grammar_state *s);
label_list state_followers(const grammar_state *s);
/* The goals that may be pursued, by rising number. */
const goal_share *state_goals(const grammar_state *s, size_t *count);
/* True if a limit has cost this prefix some explanation. */
bool state_pruned(const grammar_state *s);

/* The state after a label, or NULL if that is not in the cache. It costs no work. */
grammar_state *state_successor(const grammar_state *from, int32_t label);

/* A block from malloc() that a state carries for the caller. The engine counts it toward the cache,
 * and frees it at the next sweep. */
void *state_note(const grammar_state *s);
void state_set_note(engine *e, grammar_state *s, void *note, size_t size);

#endif
