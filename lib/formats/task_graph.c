#include "formats/task_graph.h"

#include "base/fail.h"
#include "formats/json.h"

#include <stdio.h>

enum { MARKER = -1 };

typedef struct {
    const char *id;
    const datum *value;
    bool entered, left; /* by some edge */
    int32_t number;
} node;

typedef struct {
    ARRAY(node) nodes;
    names ids; /* in the same order */
    task_graph *out;
    gep_error *error;
} reader;

/* The order of a JSON object means nothing, so labels follow the ids: 9 before 10. */
static int by_id(const void *left, const void *right) {
    const char *a = ((const node *)left)->id, *b = ((const node *)right)->id;
    return strlen(a) != strlen(b) ? ORDER(strlen(a), strlen(b)) : strcmp(a, b);
}

static gep_status list_nodes(reader *r, const datum *steps, arena *storage) {
    enum { MAX_INDEX = 24 };
    FOR_EACH_MEMBER (step, steps) {
        char *index = arena_take(storage, MAX_INDEX);
        if (!index ||
            !array_push(&r->nodes, (node){.id = step->key ? step->key : index, .value = step}))
            return FAIL_MEMORY(r->error);
        (void)snprintf(index, MAX_INDEX, "%zu", r->nodes.count - 1);
    }
    array_sort(&r->nodes, by_id);
    for (size_t i = 0; i < r->nodes.count; i++)
        if (names_append(&r->ids, r->nodes.at[i].id) < 0)
            return FAIL_MEMORY(r->error);
    return GEP_OK;
}

static int32_t node_of(const reader *r, const datum *id) {
    char number[32];
    string_format(number, sizeof number, "%.15g", id->number);
    return id->text || id->kind == DATUM_NUMBER ? names_find(&r->ids, id->text ? id->text : number)
                                                : -1;
}

static gep_status fail_no_steps(const reader *r) {
    return FAIL(r->error, GEP_ERROR_FORMAT,
                "no steps; expected {\"steps\": {\"1\": \"name\"}, \"edges\": [[1, 2]]}");
}

static gep_status read_edges(reader *r, const datum *edges) {
    if (!datum_is(edges, DATUM_LIST))
        return FAIL(r->error, GEP_ERROR_FORMAT,
                    "no edges; add \"edges\": [], with a [before, after] for each");
    FOR_EACH_MEMBER (pair, edges) {
        bool two = pair->kind == DATUM_LIST && pair->count == 2;
        edge e = {.from = two ? node_of(r, pair->first) : -1,
                  .to = two ? node_of(r, pair->first->next) : -1};
        if (e.from < 0 || e.to < 0)
            return FAIL(r->error, GEP_ERROR_FORMAT,
                        "edge %zu is not [before, after] with the ids of two steps",
                        r->out->edges.count);
        r->nodes.at[e.from].left = r->nodes.at[e.to].entered = true;
        if (!array_push(&r->out->edges, e))
            return FAIL_MEMORY(r->error);
    }
    return GEP_OK;
}

/* A "start" that something must come before is a real step, and so is an "end" that is not last. */
static gep_status number_step(reader *r, node *n) {
    if (!n->value->text)
        return FAIL(r->error, GEP_ERROR_FORMAT,
                    "step %.40s has no name; each step must be a string", n->id);
    char copy[MAX_NAME + 2];
    (void)snprintf(copy, sizeof copy, "%s", n->value->text);
    const char *name = string_trim(copy);
    n->number = MARKER;
    if (strcmp(name, "START") == 0 || strcmp(name, "END") == 0 ||
        (string_among(name, "start") && !n->entered) || (string_among(name, "end") && !n->left))
        return GEP_OK;
    TRY(label_check(name, r->error));
    return (n->number = names_append(&r->out->steps, name)) < 0 ? FAIL_MEMORY(r->error) : GEP_OK;
}

static gep_status read_graph(reader *r, const datum *root, arena *storage) {
    task_graph *g = r->out;
    TRY(list_nodes(r, datum_find(root, "steps"), storage));
    if (!r->nodes.at)
        return fail_no_steps(r);
    TRY(read_edges(r, datum_find(root, "edges")));
    for (node *n = r->nodes.at; n < array_end(&r->nodes); n++)
        TRY(number_step(r, n));
    if (!g->steps.count)
        return fail_no_steps(r);
    size_t kept = 0;
    for (const edge *e = g->edges.at; e < array_end(&g->edges); e++) {
        edge between = {.from = r->nodes.at[e->from].number, .to = r->nodes.at[e->to].number};
        if (between.from != MARKER && between.to != MARKER)
            g->edges.at[kept++] = between;
    }
    g->edges.count = kept;
    return GEP_OK;
}

gep_status task_graph_read(const char *name, const char *content, task_graph *out,
                           gep_error *error) {
    reader r = {.out = out, .error = error};
    arena storage = {0};
    const datum *root = NULL;
    gep_status status = json_parse_all(name, content, &storage, &root, error);
    if (!status && (status = read_graph(&r, root, &storage)))
        error_prefix(error, "%s", name);
    array_free(&r.nodes);
    names_free(&r.ids);
    arena_free(&storage);
    return status;
}

void task_graph_free(task_graph *g) {
    names_free(&g->steps);
    array_free(&g->edges);
}
