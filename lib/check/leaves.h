/* The steps of an episode's tree, as the heaviest alignment has them: one for each segment, and
 * between them those that make a sentence of the plan. */
#ifndef CHECK_LEAVES_H
#define CHECK_LEAVES_H

#include "check/actions.h"
#include "check/verdict.h"
#include "earley/tree.h"

typedef struct {
    const verdict *verdict;
    const plan_grammar *plan;
    performance performance;
    size_t settled; /* observations, whose steps have been listed before */
    const action_segment *segments;
    size_t segment_count;
    bool as_parsed; /* the search's word counts, and not the verdict */
} leaves_source;

/* Appends to `out`. False when memory runs out. */
bool leaves_list(const leaves_source *source, step_array *out);

/* Whether the plan has a place for the segment where it came. */
bool segment_is_in_order(const verdict *v, const action_segment *segment);

#endif
