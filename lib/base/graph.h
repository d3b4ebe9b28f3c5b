/* Weighted directed graphs, which double as sparse matrices. */
#ifndef BASE_GRAPH_H
#define BASE_GRAPH_H

#include "base/array.h"

#include <gep/error.h>

typedef struct {
    int32_t from, to;
    double weight;
} edge;

/* Push edges onto a zeroed graph, then call graph_index(). */
typedef struct {
    edge *at;
    size_t count, capacity;
    size_t vertices;
    size_t *first; /* the edges from v are first[v] to first[v + 1], by rising `to` */
} graph;

/* Strongly connected components, each after all those that it leads to. */
typedef struct {
    size_t count;
    int32_t *of;      /* by vertex */
    int32_t *members; /* vertices, grouped by component */
    int32_t *rank;    /* by vertex: its place within its component */
    size_t *first;    /* by component, into `members` */
} components;

enum { GRAPH_MAX_CYCLE = 1024, GRAPH_MAX_CLOSURE = 1 << 23 };

/* Sorts the edges, and adds up parallel ones. */
bool graph_index(graph *g, size_t vertices);
double graph_weight(const graph *g, int32_t from, int32_t to);
/* Sets `seen` for every vertex that a path leads to from one already set. */
bool graph_reach(const graph *g, bool *seen);
bool graph_components(const graph *g, components *out);
/* The sum over all paths, (I - G)^-1. Fails with GEP_ERROR_LIMIT past the two limits above and
 * with GEP_ERROR_VALUE if the sum diverges; `culprit` is then a vertex involved. */
gep_status graph_closure(const graph *g, graph *out, int32_t *culprit);
void graph_free(graph *g);
void components_free(components *parts);

#endif
