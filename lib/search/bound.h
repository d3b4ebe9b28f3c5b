/* The heuristic of the exact search: from a frame within a segment, an upper bound on the weight
 * of the best way to finish the recording.
 *
 * The paper's prefix probability (Eq. 8) takes that weight to be 1. That is loose on long
 * recordings, and too low where a label may follow itself. Here a backward pass over the grammar's
 * states takes the best next label at each frame; no single sentence can do better. States past a
 * size limit share one node for each label, from which any label may follow. */
#ifndef SEARCH_BOUND_H
#define SEARCH_BOUND_H

#include "earley/engine.h"

typedef struct {
    grammar_state *state; /* NULL for the shared nodes, which come first */
    int32_t label;
    size_t first_arc;
} bound_node;

typedef struct {
    size_t labels, frames;
    ARRAY(bound_node) nodes;
    ARRAY(edge) arcs; /* by node and then label, with the logarithm of the transition */
    size_t root;
    double *values; /* by node, then frame */
} bound;

/* `log_probs` is by label, then frame. */
bool bound_init(bound *b, engine *e, const compiled *c, const double *log_probs, size_t frames,
                bool prior);
/* The node that `label` leads to. */
size_t bound_after(const bound *b, size_t node, int32_t label);
void bound_free(bound *b);

#endif
