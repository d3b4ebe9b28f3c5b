/* Task graphs: JSON with `steps` (ids to names, or a list of names) and `edges` ([before, after]).
 */
#ifndef CLI_TASK_GRAPH_H
#define CLI_TASK_GRAPH_H

#include "clients/cli/cli.h"

/* Appends a model with one goal for each file; `path` is a .json file or a folder of them. */
gep_status task_graphs_import(invocation *in, const char *path, text *out);

#endif
