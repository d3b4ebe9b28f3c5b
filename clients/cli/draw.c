/* gep draw */
#include "clients/cli/json.h"
#include "clients/cli/outcome.h"

typedef ARRAY(gep_node) node_array;

/* Lists a tree's nodes in preorder. Their symbols are the JSON's. */
static bool list_nodes(const json_t *node, node_array *out) {
    const json_t *children = json_object_get(node, "children");
    bool ok = array_push(
        out, (gep_node){.symbol = json_string_value(json_object_get(node, "symbol")),
                        .label = children ? -1 : 0,
                        .depth = (uint32_t)json_integer_value(json_object_get(node, "depth")),
                        .start = json_integer_value(json_object_get(node, "start")),
                        .end = json_integer_value(json_object_get(node, "end")),
                        .open = json_object_get(node, "open") != NULL,
                        .skipped = json_object_get(node, "skipped") != NULL,
                        .unexpected = json_object_get(node, "unexpected") != NULL,
                        .interleaved = json_object_get(node, "interleaved") != NULL});
    for (size_t i = 0; ok && i < json_array_size(children); i++)
        ok = list_nodes(json_array_get(children, i), out);
    return ok;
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

static gep_status draw_parse(invocation *in, text *out) {
    json_t *tree = NULL;
    node_array nodes = {0};
    gep_status status = find_tree(in, &tree);
    if (!status)
        status = json_is_object(tree) && list_nodes(tree, &nodes)
                     ? gep_draw_tree(nodes.at, nodes.count, out, &in->error)
                     : FAIL_MEMORY(&in->error);
    json_decref(tree);
    array_free(&nodes);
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
    bool plan =
        option(in, "plan") || option(in, "goal") || (!rules && gep_model_is_plan(in->model));
    text out = {0};
    gep_status status = of_parse ? draw_parse(in, &out)
                        : plan   ? gep_draw_plan(in->model, option(in, "goal"), &out, &in->error)
                                 : gep_draw_rules(in->model, least, &out, &in->error);
    if (!status)
        status = cli_output(in, &out);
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
          {"stream", "NAME", "the stream to take from a recording"}, VIDEO_FLAG),
    USES_OPTIONS,
    run};
