/* Parse trees for sequences of steps. */
#ifndef EARLEY_TREE_H
#define EARLEY_TREE_H

#include "grammar/compile.h"

#include <gep/tree.h>

typedef struct {
    int64_t start, end;
    int32_t label;
    bool skipped, unexpected;
    bool hidden;    /* it takes its place in the grammar, and gets no leaf */
    bool continues; /* it gets a leaf, and takes no place: it is more of an earlier step */
} tree_step;

typedef ARRAY(tree_step) step_array;

struct gep_tree {
    ARRAY(gep_node) nodes;
    double log_p;
    bool complete;
    bool pruned;     /* the search was cut, so it may not be the likeliest tree */
    size_t unparsed; /* the last steps, which hang beside the one before them as work ran out */
    int_array rules; /* those used; of an empty derivation, only the top one */
    size_t misfits;  /* steps that the grammar could not take, though not marked unexpected */
};

/* The likeliest tree, unfinished if the steps are only a prefix. A step that does not fit becomes
 * an unexpected leaf, so there is always a tree. Past `work` chart items the search is pruned,
 * and at twice that it stops. NULL without memory. */
gep_tree *tree_build(const compiled *c, const names *labels, const tree_step *steps, size_t count,
                     size_t work);

#endif
