/* gep parse */
#include "clients/cli/json.h"
#include "clients/cli/outcome.h"

static long long integer_at(const json_t *object, const char *key) {
    return json_integer_value(json_object_get(object, key));
}

static const char *text_at(const json_t *object, const char *key) {
    const char *found = json_string_value(json_object_get(object, key));
    return found ? found : "-";
}

static void print_node(const json_t *node) {
    static const char *const marks[] = {"open", "skipped", "unexpected", "interleaved"};
    printf("%*s%s %lld-%lld", 2 + 2 * (int)MIN(integer_at(node, "depth"), 40), "",
           text_at(node, "symbol"), integer_at(node, "start"), integer_at(node, "end"));
    for (size_t i = 0; i < COUNT_OF(marks); i++)
        if (json_object_get(node, marks[i]))
            printf(" (%s)", marks[i]);
    printf("\n");
    const json_t *children = json_object_get(node, "children");
    for (size_t i = 0; i < json_array_size(children); i++)
        print_node(json_array_get(children, i));
}

static void print_mistake(const json_t *m) {
    printf("mistake at %lld: %s %s", integer_at(m, "frame"), text_at(m, "kind"),
           text_at(m, "label"));
    if (json_object_get(m, "other"))
        printf(" with %s", text_at(m, "other"));
    printf(", %.0f%%\n", 100 * json_number_value(json_object_get(m, "p")));
}

static void print_readable(const invocation *in, const outcome *o) {
    printf("  start     end  label\n");
    for (size_t i = 0; i < json_array_size(o->segments); i++) {
        const json_t *s = json_array_get(o->segments, i);
        printf("%7lld %7lld  %s%s\n", integer_at(s, "start"), integer_at(s, "end"),
               text_at(s, "label"),
               json_is_true(json_object_get(s, "expected")) ? "" : " (off the grammar)");
    }
    for (size_t i = 0; i < json_array_size(o->episodes); i++) {
        const json_t *e = json_array_get(o->episodes, i);
        printf("\nepisode %lld-%lld, %s\n", integer_at(e, "start"), integer_at(e, "end"),
               json_is_true(json_object_get(e, "complete")) ? "complete" : "incomplete");
        print_node(json_object_get(e, "tree"));
        for (size_t j = 0; j < json_array_size(json_object_get(e, "mistakes")); j++)
            print_mistake(json_array_get(json_object_get(e, "mistakes"), j));
    }
    if (option(in, "exact"))
        printf("\nlog_p %.9g\n", o->log_p);
}

static gep_status print_json(invocation *in, const outcome *o) {
    json_t *sentence = json_array();
    for (size_t i = 0; i < json_array_size(o->segments); i++) {
        const json_t *s = json_array_get(o->segments, i);
        if (option(in, "exact") || integer_at(s, "id") != gep_model_background(in->model))
            json_array_append(sentence, json_object_get(s, "label"));
    }
    return json_print(json_pack("{so sO sO? sO so*}", "sentence", sentence, "segments", o->segments,
                                "tree", outcome_tree(o), "episodes", o->episodes, "log_p",
                                option(in, "exact") ? json_finite(o->log_p) : NULL),
                      &in->error);
}

static gep_status run(invocation *in) {
    if (option(in, "exact") ? option(in, "online") != NULL : option(in, "no-prior") != NULL)
        return FAIL(&in->error, GEP_ERROR_USAGE,
                    "--no-prior goes with --exact, and --online does not");
    outcome o;
    gep_status status = outcome_decode(in, operand(in, 0), &o);
    if (!status && !option(in, "online") && in->json)
        status = print_json(in, &o);
    else if (!status && !option(in, "online"))
        print_readable(in, &o);
    outcome_free(&o);
    return status;
}

const command parse_command = {
    "parse",
    "--model FILE RECORDING [OPTION...]",
    "Parse a recording with no daemon; - is standard input",
    1,
    1,
    FLAGS(MODEL_FLAG, {"online", NULL, "print each frame's prediction as a line of JSON"},
          {"exact", NULL, "search for the best complete sentence, as in the paper"},
          {"no-prior", NULL, "with --exact: every sentence of the language is as likely"},
          {"stream", "NAME", "the stream to take from a file that holds several"}, VIDEO_FLAG,
          JSON_FLAG),
    USES_MODEL,
    run};
