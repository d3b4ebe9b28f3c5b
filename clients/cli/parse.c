/* gep parse */
#include "clients/cli/align.h"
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
    printf(", %.0f%%", 100 * json_number_value(json_object_get(m, "p")));
    if (json_is_string(json_object_get(m, "step")))
        printf(", step %s", text_at(m, "step"));
    printf("\n");
}

static bool has_state(const json_t *step, const char *state) {
    return strcmp(text_at(step, "state"), state) == 0;
}

/* A step's text comes from the user's recipe, and must not reach a terminal as commands. */
static void print_step_text(const json_t *step) {
    char *words = strdup(text_at(step, "text"));
    if (!words)
        return;
    utf8_sanitize(words);
    printf("  %s", words);
    free(words);
}

static void print_step(const json_t *step) {
    const char *state = text_at(step, "state");
    bool optional = json_is_true(json_object_get(step, "optional"));
    if (optional && !has_state(step, "done") && !has_state(step, "current"))
        state = "optional";
    printf("  %-8s  %3.0f%%  %s", state, 100 * json_number_value(json_object_get(step, "done")),
           text_at(step, "id"));
    if (json_is_integer(json_object_get(step, "start")))
        printf(" %lld-%lld", integer_at(step, "start"), integer_at(step, "end"));
    if (strcmp(text_at(step, "text"), text_at(step, "label")) != 0)
        print_step_text(step);
    printf("\n");
}

/* Prints nothing for an episode in which no step was reached. */
static void print_checklist(const json_t *steps) {
    bool reached = false;
    for (size_t i = 0; i < json_array_size(steps); i++) {
        const json_t *step = json_array_get(steps, i);
        if (!has_state(step, "ready") && !has_state(step, "waiting"))
            reached = true;
    }
    if (!reached)
        return;
    printf("checklist\n  state     done  step\n");
    for (size_t i = 0; i < json_array_size(steps); i++)
        print_step(json_array_get(steps, i));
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
        if (json_is_true(json_object_get(e, "empty")))
            continue;
        printf("\nepisode %lld-%lld, %s\n", integer_at(e, "start"), integer_at(e, "end"),
               json_is_true(json_object_get(e, "complete")) ? "complete" : "incomplete");
        print_node(json_object_get(e, "tree"));
        print_checklist(json_object_get(e, "steps"));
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
    if (option(in, "transcript") && (option(in, "exact") || option(in, "online")))
        return FAIL(&in->error, GEP_ERROR_USAGE,
                    "--transcript goes with neither --exact nor --online");
    if (option(in, "transcript"))
        return align_run(in, operand(in, 0));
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
          {"transcript", "FILE",
           "the actions in their order; find their frames, and print them as CSV"},
          {"stream", "NAME", "the stream to take from a file that holds several"}, VIDEO_FLAG,
          JSON_FLAG),
    USES_MODEL,
    run};
