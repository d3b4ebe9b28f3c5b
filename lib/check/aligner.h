/* What all the streams of one model share when they align: the plan, the weights of the moves, and
 * room to work in. docs/algorithm.md states the model. */
#ifndef CHECK_ALIGNER_H
#define CHECK_ALIGNER_H

#include "base/heap.h"
#include "check/beam.h"
#include "check/filter_tick.h"
#include "check/moments.h"
#include "check/steps.h"
#include "model/model.h"

/* One way to explain an observation, in one alignment of the beam before it. */
typedef struct {
    double weight;    /* of that alignment and the move together */
    const route *way; /* NULL if the observation is given no step */
    uint32_t from;    /* the alignment */
    uint32_t at;      /* the node where the route begins */
    uint8_t kind;     /* the node_kind of the action */
    bool further;     /* `at` is the root of concurrent goals, and this begins one more */
    bool joins;       /* what it passes over was done before the stream began */
    bool due;         /* the alignment had a step due for the action */
} move;

/* Weights are logarithms. */
typedef struct {
    plan_grammar plan;
    outline *outlines;
    moments *times; /* by nonterminal */
    route_cache routes;
    step_lister lister;

    double slip;         /* as a probability */
    double misplaced;    /* an action comes too early or too late */
    double extra;        /* the plan has no place for it */
    double again;        /* the same, if its label may come at any time */
    const bool *anytime; /* by label: it may */
    double abandoned;    /* the person gives up, however much is left */

    size_t width; /* of a beam */
    double floor; /* an alignment that weighs less than this of the heaviest is dropped */

    /* Counts nodes and moves, roughly. A zeroed allowance is no limit. */
    size_t work, allowance;

    ARRAY(move) moves;
    heap ranked; /* those of them that are worth making */
    beam candidates;
    node_array widened;
    step_list steps;
    filter_room filtering;
    float *spent;        /* by label; all 0 between calls */
    int32_t *first_step; /* by label: an index into the verdict that is being reached, or -1 */
} aligner;

/* `missed` is the chance that the classifier misses a step that was done. NULL when memory runs
 * out. */
aligner *aligner_new(const gep_model *model, double slip, double missed);
void aligner_free(aligner *a);

/* Begins a frame's work. */
void aligner_allow(aligner *a, size_t allowance);

/* Past half of its allowance it follows only the heaviest alignment. */
static inline bool aligner_is_hurried(const aligner *a) {
    return a->allowance && a->work + a->routes.work > a->allowance / 2;
}

/* Past all of it, it leaves out actions, so its results are of no use. */
static inline bool aligner_is_spent(const aligner *a) {
    return a->allowance && a->work + a->routes.work > a->allowance;
}

/* The weight of an activity that ends with what is pending in it left undone. */
double aligner_end_weight(const aligner *a, derivation d);
/* Of an action that takes no step, given whether one was due for it. */
double aligner_extra_weight(const aligner *a, int32_t label, bool due);

/* A step that is due is taken. Any other reading of its action has this much of its weight. */
#define NOT_AS_DUE (-2.302585092994046) /* ln 0.1 */

#endif
