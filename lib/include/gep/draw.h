/* Drawing models and parses, in Graphviz's DOT. */
#ifndef GEP_DRAW_H
#define GEP_DRAW_H

#include <gep/bytes.h>
#include <gep/model.h>

/* Whether a model is best seen as a plan: it was learned or imported as one. */
GEP_API bool gep_model_is_plan(const gep_model *model);
/* Appends the plan: steps, and an arrow where one comes before another. `goal` is NULL for all. */
GEP_API gep_status gep_draw_plan(const gep_model *model, const char *goal, gep_bytes *out,
                                 gep_error *error);
/* Appends the And-Or graph, without the alternatives that weigh less than `least`. */
GEP_API gep_status gep_draw_rules(const gep_model *model, double least, gep_bytes *out,
                                  gep_error *error);
/* Appends a tree, given its nodes in preorder. */
GEP_API gep_status gep_draw_tree(const gep_node *nodes, size_t count, gep_bytes *out,
                                 gep_error *error);

#endif
