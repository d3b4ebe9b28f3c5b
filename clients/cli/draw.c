/* gep draw: And-Or graphs in Graphviz's DOT. And-nodes are green boxes, Or-nodes blue ellipses. */
#include "clients/cli/json.h"
#include "clients/cli/outcome.h"
#include "clients/cli/plan_graph.h"
#include "formats/quote.h"
#include "model/model.h"

#define AND_NODE "shape=box, fillcolor=\"#c9e7c4\""
#define OR_NODE "shape=ellipse, fillcolor=\"#cfe0f5\""
#define SHUFFLE_NODE "shape=hexagon, fillcolor=\"#f5dfb8\""
#define ACTION_NODE "shape=box, style=\"filled,rounded\", fillcolor=\"#f2f2f2\""

static void put_node(text *out, char kind, size_t number, const char *label, const char *look) {
    text_format(out, "  %c%zu [%s, label=", kind, number, look);
    quote_dot(out, label);
    text_put(out, "];\n");
}

/* An action is drawn once for each place that it has, and a nonterminal once in all. */
static void put_target(const grammar *g, int32_t at, text *out) {
    symbol s = g->positions.at[at].symbol;
    text_format(out, "%c%d", s < 0 ? 't' : 'n', s < 0 ? at : s);
}

static void draw_parts(const grammar *g, char kind, size_t number, const rule *r, text *out) {
    const position *parts = g->positions.at + r->first;
    for (int32_t i = 0; i < r->length; i++) {
        text_format(out, "  %c%zu -> ", kind, number);
        put_target(g, r->first + i, out);
        if (r->length > 1 && !grammar_is_group(g, r->left))
            text_format(out, " [label=\"%d\"]", i + 1);
        text_put(out, ";\n");
        for (int32_t earlier = 0; earlier < i && parts[i].before; earlier++)
            if (parts_directly_before(parts, i) >> earlier & 1) {
                text_put(out, "  ");
                put_target(g, r->first + earlier, out);
                text_put(out, " -> ");
                put_target(g, r->first + i, out);
                text_put(
                    out,
                    " [style=dotted, color=\"#b36b00\", label=\"before\", constraint=false];\n");
            }
    }
}

static void draw_alternative(const grammar *g, const rule *r, text *out) {
    size_t number = (size_t)(r - g->rules.at);
    if (r->length != 1) {
        put_node(out, 'r', number, r->length ? "and" : "nothing",
                 r->length ? AND_NODE : "shape=plaintext, style=solid");
        draw_parts(g, 'r', number, r, out);
    }
    text_format(out, "  n%d -> ", r->left);
    if (r->length == 1)
        put_target(g, r->first, out);
    else
        text_format(out, "r%zu", number);
    text_format(out, " [style=dashed, label=\"%.3g\"];\n", r->weight);
}

static void draw_grammar(const grammar *g, double least, text *out) {
    for (size_t x = 0; x < g->nonterminals.count; x++) {
        bool choice = g->first_rule[x + 1] - g->first_rule[x] > 1,
             braces = grammar_is_group(g, (symbol)x);
        put_node(out, 'n', x, braces ? "interleave" : g->names.at[x],
                 braces   ? SHUFFLE_NODE
                 : choice ? OR_NODE
                          : AND_NODE);
        FOR_EACH_RULE (g, x, r) {
            if (r->weight < least)
                continue;
            for (int32_t i = 0; i < r->length; i++)
                if (rule_symbol(g, r, i) < 0)
                    put_node(out, 't', (size_t)r->first + (size_t)i,
                             g->terminals.at[~rule_symbol(g, r, i)], ACTION_NODE);
            if (choice)
                draw_alternative(g, r, out);
            else
                draw_parts(g, 'n', x, r, out);
        }
    }
}

/* `above` holds the latest node at each depth, so that flattened trees come out whole. */
static void draw_tree(const json_t *node, int_array *above, int32_t *count, text *out) {
    const json_t *children = json_object_get(node, "children");
    size_t depth = MIN((size_t)json_integer_value(json_object_get(node, "depth")), above->count);
    text label = {0};
    text_format(&label, "%s%s, %lld-%lld", json_string_value(json_object_get(node, "symbol")),
                json_object_get(node, "skipped")      ? " (skipped)"
                : json_object_get(node, "unexpected") ? " (unexpected)"
                : json_object_get(node, "open")       ? " (unfinished)"
                                                      : "",
                json_integer_value(json_object_get(node, "start")),
                json_integer_value(json_object_get(node, "end")));
    put_node(out, 'n', (size_t)*count, text_string(&label),
             !children                              ? ACTION_NODE
             : json_object_get(node, "interleaved") ? SHUFFLE_NODE
                                                    : AND_NODE);
    text_free(&label);
    if (depth)
        text_format(out, "  n%d -> n%d;\n", above->at[depth - 1], *count);
    above->count = depth;
    out->failed |= !array_push(above, *count);
    ++*count;
    for (size_t i = 0; i < json_array_size(children); i++)
        draw_tree(json_array_get(children, i), above, count, out);
}

static gep_status tree_of_labels(invocation *in, json_t **out) {
    size_t count = in->flags.operands.count;
    int32_t *labels = NEW(int32_t, count);
    gep_tree *tree = NULL;
    gep_status status = labels ? GEP_OK : FAIL_MEMORY(&in->error);
    for (size_t i = 0; !status && i < count; i++)
        status = cli_find_label(in, operand(in, i), &labels[i]);
    if (!status)
        status = gep_model_parse(in->model, labels, count, &tree, &in->error);
    *out = json_from_tree(tree);
    gep_tree_free(tree);
    free(labels);
    return status;
}

/* One operand that is no label is a recording. */
static gep_status find_tree(invocation *in, json_t **out) {
    if (operand(in, 1) || gep_model_find_label(in->model, operand(in, 0)) >= 0)
        return tree_of_labels(in, out);
    outcome o;
    gep_status status = outcome_decode(in, operand(in, 0), &o);
    *out = json_incref(outcome_tree(&o));
    outcome_free(&o);
    return status;
}

static gep_status draw_plans(invocation *in) {
    const char *name = option(in, "goal");
    const names *goals = &in->model->bound.goals;
    if (name && names_find(goals, name) < 0)
        return FAIL(&in->error, GEP_ERROR_USAGE, "--goal: there is no goal '%s' (did you mean %s?)",
                    name, names_nearest(goals, name));
    text out = {0};
    plan_graph_write(in->model, name ? names_find(goals, name) : -1, &out);
    gep_status status = cli_output(in, &out);
    text_free(&out);
    return status;
}

static gep_status run(invocation *in) {
    const char *path = option(in, "model") ? option(in, "model") : operand(in, 0);
    double least = 0;
    TRY(flags_number(&in->flags, "least", 0, 1, &least, &in->error));
    if (!path || (!option(in, "model") && operand(in, 1)))
        return FAIL(&in->error, GEP_ERROR_USAGE, "no model; pass --model FILE");
    TRY(gep_model_load(path, in->options, &in->model, &in->error));
    bool of_parse = option(in, "model") && operand(in, 0),
         rules = option(in, "rules") || option(in, "least");
    if (!of_parse &&
        (option(in, "plan") || option(in, "goal") || (!rules && plan_graph_suits(in->model))))
        return draw_plans(in);
    json_t *tree = NULL;
    gep_status status = of_parse ? find_tree(in, &tree) : GEP_OK;
    text out = {0};
    int_array above = {0};
    text_put(&out, "digraph {\n  ordering=out;\n  node [style=filled, fontname=\"sans-serif\"];\n  "
                   "edge [fontname=\"sans-serif\", fontsize=10];\n");
    if (json_is_object(tree))
        draw_tree(tree, &above, &(int32_t){0}, &out);
    else
        draw_grammar(&in->model->source, least, &out);
    text_put(&out, "}\n");
    if (!status)
        status = cli_output(in, &out);
    json_decref(tree);
    array_free(&above);
    text_free(&out);
    return status;
}

const command draw_command = {
    "draw",
    "--model FILE [RECORDING | LABEL...]",
    "Draw a model's plan, its rules or a parse, for Graphviz",
    0,
    SIZE_MAX,
    FLAGS(MODEL_FLAG,
          {"output", "FILE", "where to write the DOT text; -o for short (standard output)"},
          {"plan", NULL, "draw steps and their order, as a learned or imported model is"},
          {"goal", "NAME", "draw only this goal's plan"},
          {"rules", NULL, "draw the And-Or graph, as any other model is"},
          {"least", "P", "leave out alternatives that weigh less"},
          {"stream", "NAME", "the stream to take from a recording"}),
    USES_OPTIONS,
    run};
