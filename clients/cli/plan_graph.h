/* A model's plans in Graphviz's DOT: steps as nodes, and an arrow where one comes before another.
 */
#ifndef CLI_PLAN_GRAPH_H
#define CLI_PLAN_GRAPH_H

#include "base/text.h"

#include <gep/model.h>

/* Whether the model is best seen so: it is loose, or each goal is one pair of braces. */
bool plan_graph_suits(const gep_model *model);
/* `goal` is -1 for all. */
void plan_graph_write(const gep_model *model, int32_t goal, text *out);

#endif
