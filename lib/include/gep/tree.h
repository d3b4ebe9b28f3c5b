/* A parse tree, as its nodes in preorder. Its strings belong to the model. */
#ifndef GEP_TREE_H
#define GEP_TREE_H

#include <gep/error.h>

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct gep_tree gep_tree;

typedef struct {
    const char *symbol;
    int32_t label;      /* -1 for a nonterminal */
    uint32_t depth;     /* the root's is 0; a node's children follow it, one deeper */
    int64_t start, end; /* frames; equal where nothing was seen */
    bool open;          /* a nonterminal that is not finished */
    bool skipped;       /* an action that the grammar needs and nobody saw */
    bool unexpected;    /* an action that was seen and is off the grammar */
    bool interleaved;   /* the children may overlap in time */
} gep_node;

/* How many nodes it has. */
GEP_API size_t gep_tree_size(const gep_tree *tree);
/* A node, which belongs to the tree, or NULL past the last. */
GEP_API const gep_node *gep_tree_node(const gep_tree *tree, size_t index);
/* ln of the product of the weights of the rules used. */
GEP_API double gep_tree_log_p(const gep_tree *tree);
/* Frees a tree that the caller owns. An episode's tree belongs to its stream. */
GEP_API void gep_tree_free(gep_tree *tree);

#endif
