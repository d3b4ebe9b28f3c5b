/* Rules and trees as And-Or graphs. And-nodes are green boxes, Or-nodes blue ellipses. */
#include "base/fail.h"
#include "base/quote.h"
#include "model/model.h"

#include <gep/draw.h>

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

static void begin_graph(text *out) {
    text_put(out, "digraph {\n  ordering=out;\n  node [style=filled, fontname=\"sans-serif\"];\n  "
                  "edge [fontname=\"sans-serif\", fontsize=10];\n");
}

static gep_status end_graph(text *out, gep_error *error) {
    text_put(out, "}\n");
    return out->failed ? FAIL_MEMORY(error) : GEP_OK;
}

gep_status gep_draw_rules(const gep_model *model, double least, gep_bytes *out, gep_error *error) {
    begin_graph(out);
    draw_grammar(&model->source, least, out);
    return end_graph(out, error);
}

gep_status gep_draw_tree(const gep_node *nodes, size_t count, gep_bytes *out, gep_error *error) {
    int_array above = {0}; /* the latest node at each depth */
    text label = {0};
    begin_graph(out);
    for (int32_t i = 0; (size_t)i < count; i++) {
        const gep_node *node = &nodes[i];
        text_clear(&label);
        text_format(&label, "%s%s, %lld-%lld", node->symbol,
                    node->skipped      ? " (skipped)"
                    : node->unexpected ? " (unexpected)"
                    : node->open       ? " (unfinished)"
                                       : "",
                    (long long)node->start, (long long)node->end);
        put_node(out, 'n', (size_t)i, text_string(&label),
                 node->label >= 0    ? ACTION_NODE
                 : node->interleaved ? SHUFFLE_NODE
                                     : AND_NODE);
        above.count = MIN(above.count, (size_t)node->depth);
        if (above.count)
            text_format(out, "  n%d -> n%d;\n", array_last(&above), i);
        out->failed |= label.failed || !array_push(&above, i);
    }
    text_free(&label);
    array_free(&above);
    return end_graph(out, error);
}
