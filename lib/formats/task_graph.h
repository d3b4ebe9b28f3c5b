/* Task graphs: JSON with `steps` (ids to names, or a list of names) and `edges` ([before, after]).
 */
#ifndef FORMATS_TASK_GRAPH_H
#define FORMATS_TASK_GRAPH_H

#include "base/graph.h"
#include "base/label.h"

/* A zeroed one is empty. The markers of the start and the end are left out. */
typedef struct {
    names steps;       /* a name may stand several times */
    ARRAY(edge) edges; /* between their numbers */
} task_graph;

gep_status task_graph_read(const char *name, const char *content, task_graph *out,
                           gep_error *error);
void task_graph_free(task_graph *g);

#endif
