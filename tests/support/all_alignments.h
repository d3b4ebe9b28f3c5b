/* The alignment model of docs/algorithm.md by brute force: it lists every alignment of a short
 * performance to a random plan, one by one, and sums them. It shares no code with lib/check. */
#ifndef TESTS_ALL_ALIGNMENTS_H
#define TESTS_ALL_ALIGNMENTS_H

#include "tests/support/plan_state.h"

/* The model must say that b may come at any time. */
enum { ANYTIME_LABEL = 1 };

typedef enum { SAW_ACTION, SAW_REPEAT, HEARD_DONE, HEARD_NOT_DONE } sighting_kind;

/* Odds are plain ratios here, and not logarithms. */
typedef struct {
    sighting_kind kind;
    int label;
    int ordinal; /* for a tell, from 1 */
    double odds; /* 0 for an action that has been taken back */
} sighting;

typedef struct {
    const random_plan *plan;
    sighting at[MOST_OBSERVED];
    int count;
    bool under_way; /* the first action began in the stream's first frame */
    int goal;       /* that was told, or -1 */
    double slip, missed;
    double idle; /* the odds that idleness gives to the activity's being over; may be infinite */
    /* What the frames say of a step that no action took, by label and ordinal less 1. */
    double odds_if_passed[PLAN_LABELS][MOST_ORDINALS], odds_if_pending[PLAN_LABELS][MOST_ORDINALS];
} alignment_problem;

enum { FATE_PLACED, FATE_MISPLACED, FATE_EXTRA, FATES };

typedef struct {
    double total, over;
    double done[PLAN_LABELS][MOST_ORDINALS], missing[PLAN_LABELS][MOST_ORDINALS];
    double fate[MOST_OBSERVED][FATES];
    /* The same if the heaviest of the alignments that merge speaks for them all. The two bounds
     * differ only where several are the heaviest. */
    double merged_least[MOST_OBSERVED][FATES], merged_most[MOST_OBSERVED][FATES];
    size_t alignments;
} alignment_sums;

void sum_all_alignments(const alignment_problem *problem, alignment_sums *sums);

#endif
