/* A partial derivation as marks on the tree of a random plan, and what follows from the marks
 * alone: its weight and its checklist. docs/algorithm.md defines both. */
#ifndef TESTS_PLAN_STATE_H
#define TESTS_PLAN_STATE_H

#include "tests/support/random_plan.h"

enum { MOST_ORDINALS = 48 };

typedef enum { IS_AHEAD, IS_PASSED, IS_BEFORE_STREAM } passing;

typedef struct {
    uint8_t entered : 1; /* for a step: it is done */
    uint8_t seen : 1;    /* an action has done the step */
    uint8_t passed : 2;  /* a passing, which holds for all below it too */
} mark;

typedef struct {
    mark of[MOST_PARTS];
} plan_state;

/* The likeliest of a part's shortest sentences. */
typedef struct {
    int steps, of_label[PLAN_LABELS];
    double weight;         /* of its alternatives and its unseen steps */
    const part *by_way_of; /* for a choice: the alternative */
} shortest;

/* A plan with the shortest sentence of each part. */
typedef struct {
    const random_plan *plan;
    shortest of[MOST_PARTS];
} weighed_plan;

/* `unseen` is the weight of passing over one step. */
void plan_weigh(weighed_plan *w, const random_plan *plan, double unseen);
/* The weight of what has this chance, where the likeliest alternative has `greatest`. */
double preference_of(double chance, double greatest);

passing state_passing(const plan_state *s, const part *p);
/* Whether a child of an entered part belongs to the derivation. */
bool state_has(const plan_state *s, const part *child);
/* Whether a required step is pending in the part. */
bool state_is_unfinished(const weighed_plan *w, const plan_state *s, const part *p);
/* Of the alternatives taken and the open parts passed, and at the end of the pending ones too. */
double state_weight(const weighed_plan *w, const plan_state *s, bool at_end);
/* Equal for the derivations that a beam merges. */
uint64_t state_key(const weighed_plan *w, const plan_state *s);

typedef struct {
    const part *at; /* the step if it is done, its open part if not, NULL if it was not chosen */
    double chance;
    bool required, needed, added;
} checklist_entry;

typedef struct {
    checklist_entry at[MOST_ORDINALS];
    int count;
} label_checklist;

/* The steps of one label, by ordinal less 1. */
void state_list(const weighed_plan *w, const plan_state *s, int label, label_checklist *out);

#endif
