#include "base/graph.h"

#include "base/numeric.h"

static int by_ends(const void *left, const void *right) {
    const edge *a = left, *b = right;
    if (a->from != b->from)
        return ORDER(a->from, b->from);
    return a->to != b->to ? ORDER(a->to, b->to) : ORDER(a->weight, b->weight);
}

bool graph_index(graph *g, size_t vertices) {
    g->vertices = vertices;
    g->first = NEW(size_t, vertices + 1);
    if (!g->first)
        return false;
    array_sort(g, by_ends);
    size_t kept = 0;
    for (size_t i = 0; i < g->count; i++) {
        if (kept && g->at[kept - 1].from == g->at[i].from && g->at[kept - 1].to == g->at[i].to) {
            g->at[kept - 1].weight += g->at[i].weight;
            continue;
        }
        g->at[kept++] = g->at[i];
        g->first[g->at[i].from + 1]++;
    }
    g->count = kept;
    for (size_t v = 0; v < vertices; v++)
        g->first[v + 1] += g->first[v];
    return true;
}

double graph_weight(const graph *g, int32_t from, int32_t to) {
    size_t low = g->first[from], high = g->first[from + 1];
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (g->at[middle].to == to)
            return g->at[middle].weight;
        if (g->at[middle].to < to)
            low = middle + 1;
        else
            high = middle;
    }
    return 0;
}

bool graph_reach(const graph *g, bool *seen) {
    int32_t *stack = NEW(int32_t, g->vertices);
    if (!stack)
        return false;
    size_t height = 0;
    for (size_t v = 0; v < g->vertices; v++)
        if (seen[v])
            stack[height++] = (int32_t)v;
    while (height) {
        int32_t v = stack[--height];
        for (size_t i = g->first[v]; i < g->first[v + 1]; i++)
            if (!seen[g->at[i].to]) {
                seen[g->at[i].to] = true;
                stack[height++] = g->at[i].to;
            }
    }
    free(stack);
    return true;
}

/* Tarjan's algorithm, with its recursion held in `visit` so that long chains need no stack. */
typedef struct {
    int32_t number, low, caller, below;
    size_t next_edge;
} visit;

static int32_t close_component(components *out, const visit *visits, int32_t root, int32_t top) {
    size_t size = 0, first = out->first[out->count];
    for (int32_t v = -1; v != root; top = visits[v].below) {
        v = top;
        out->of[v] = (int32_t)out->count;
        out->rank[v] = (int32_t)size;
        out->members[first + size++] = v;
    }
    out->first[++out->count] = first + size;
    return top;
}

static void search_from(const graph *g, int32_t root, visit *visits, components *out) {
    int32_t clock = 1, top = root;
    visits[root] = (visit){1, 1, -1, -1, g->first[root]};
    for (int32_t v = root; v >= 0;) {
        visit *here = &visits[v];
        if (here->next_edge < g->first[v + 1]) {
            int32_t to = g->at[here->next_edge++].to;
            if (!visits[to].number) {
                clock++;
                visits[to] = (visit){clock, clock, v, top, g->first[to]};
                v = top = to;
            } else if (out->of[to] < 0) {
                here->low = MIN(here->low, visits[to].number);
            }
            continue;
        }
        if (here->low == here->number)
            top = close_component(out, visits, v, top);
        v = here->caller;
        if (v >= 0)
            visits[v].low = MIN(visits[v].low, here->low);
    }
}

bool graph_components(const graph *g, components *out) {
    size_t n = g->vertices;
    *out = (components){0, NEW(int32_t, n), NEW(int32_t, n), NEW(int32_t, n), NEW(size_t, n + 1)};
    visit *visits = NEW(visit, n);
    bool ok = visits && out->of && out->members && out->rank && out->first;
    for (size_t v = 0; ok && v < n; v++)
        out->of[v] = -1;
    for (size_t v = 0; ok && v < n; v++)
        if (!visits[v].number)
            search_from(g, (int32_t)v, visits, out);
    free(visits);
    return ok;
}

typedef struct {
    const graph *source;
    graph *out;
    components parts;
    size_t *begin, *end; /* by vertex: its finished row within `out` */
    double *row;
    int32_t *touched;
    size_t touched_count;
} closer;

static void add_to_row(closer *c, int32_t to, double weight) {
    if (weight > 0 && c->row[to] == 0)
        c->touched[c->touched_count++] = to;
    c->row[to] += weight;
}

/* Paths from v run within its component to some u, and then stop or leave by an edge. */
static gep_status close_row(closer *c, int32_t v, const double *within) {
    const graph *g = c->source;
    int32_t part = c->parts.of[v];
    for (size_t m = c->parts.first[part]; m < c->parts.first[part + 1]; m++) {
        int32_t u = c->parts.members[m];
        double weight = within[c->parts.rank[u]];
        add_to_row(c, u, weight);
        for (size_t i = g->first[u]; i < g->first[u + 1]; i++) {
            edge e = g->at[i];
            for (size_t j = c->begin[e.to]; c->parts.of[e.to] != part && j < c->end[e.to]; j++)
                add_to_row(c, c->out->at[j].to, weight * e.weight * c->out->at[j].weight);
        }
    }
    c->begin[v] = c->out->count;
    while (c->touched_count) {
        int32_t to = c->touched[--c->touched_count];
        if (!array_push(c->out, (edge){v, to, c->row[to]}))
            return GEP_ERROR_MEMORY;
        c->row[to] = 0;
    }
    c->end[v] = c->out->count;
    return c->out->count > GRAPH_MAX_CLOSURE ? GEP_ERROR_LIMIT : GEP_OK;
}

static gep_status close_rows(closer *c, size_t part) {
    const graph *g = c->source;
    const int32_t *members = c->parts.members + c->parts.first[part];
    size_t n = c->parts.first[part + 1] - c->parts.first[part];
    if (n > GRAPH_MAX_CYCLE)
        return GEP_ERROR_LIMIT;
    double *within = NEW(double, n *n);
    if (!within)
        return GEP_ERROR_MEMORY;
    for (size_t m = 0; m < n; m++)
        for (size_t i = g->first[members[m]]; i < g->first[members[m] + 1]; i++)
            if ((size_t)c->parts.of[g->at[i].to] == part)
                within[m * n + (size_t)c->parts.rank[g->at[i].to]] = g->at[i].weight;
    gep_status status = matrix_closure(within, n) ? GEP_OK : GEP_ERROR_VALUE;
    for (size_t m = 0; !status && m < n; m++)
        status = close_row(c, members[m], within + m * n);
    free(within);
    return status;
}

gep_status graph_closure(const graph *g, graph *out, int32_t *culprit) {
    size_t n = g->vertices;
    closer c = {g, out, {0}, NEW(size_t, n), NEW(size_t, n), NEW(double, n), NEW(int32_t, n), 0};
    bool ready = c.begin && c.end && c.row && c.touched && graph_components(g, &c.parts);
    gep_status status = ready ? GEP_OK : GEP_ERROR_MEMORY;
    for (size_t part = 0; !status && part < c.parts.count; part++) {
        *culprit = c.parts.members[c.parts.first[part]];
        status = close_rows(&c, part);
    }
    if (!status && !graph_index(out, n))
        status = GEP_ERROR_MEMORY;
    components_free(&c.parts);
    free(c.begin);
    free(c.end);
    free(c.row);
    free(c.touched);
    return status;
}

void graph_free(graph *g) {
    free(g->at);
    free(g->first);
    *g = (graph){0};
}

void components_free(components *parts) {
    free(parts->of);
    free(parts->members);
    free(parts->rank);
    free(parts->first);
    *parts = (components){0};
}
