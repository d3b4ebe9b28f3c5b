/* gep check and gep prefix */
#include "clients/cli/cli.h"
#include "clients/cli/json.h"

#include <math.h>

static json_t *list_names(const gep_model *model,
                          const char *(*name_of)(const gep_model *, int32_t)) {
    json_t *out = json_array();
    for (int32_t i = 0; name_of(model, i); i++)
        json_array_append_new(out, json_string(name_of(model, i)));
    return out;
}

/* To the list, or to standard error if there is none. */
static void add_warning(json_t *warnings, const char *warning) {
    if (warnings)
        json_array_append_new(warnings, json_string(warning));
    else
        cli_warn("warning: %s", warning);
}

/* Many rules that are no plan, such as a learned automaton, make no outline worth reading. */
static gep_status print_plan(invocation *in) {
    enum { READABLE_RULES = 100 };
    bool readable =
        gep_model_is_plan(in->model) || gep_model_rule_count(in->model) <= READABLE_RULES;
    gep_bytes outline = {0};
    gep_status status = readable ? gep_model_outline(in->model, &outline, &in->error) : GEP_OK;
    if (!status && outline.count)
        printf("\n%s", outline.at);
    gep_bytes_free(&outline);
    return status;
}

static gep_status print_diagnosis(invocation *in, size_t first) {
    gep_bytes lines = {0};
    size_t findings = 0;
    gep_status status =
        gep_diagnose(in->model, in->flags.operands.at + first, in->flags.operands.count - first,
                     option(in, "video"), option(in, "select"), &lines, &findings, &in->error);
    if (!status && in->json)
        status = json_print(json_pack("{sb sI ss}", "ok", !findings, "findings",
                                      (json_int_t)findings, "diagnosis", lines.at),
                            &in->error);
    else if (!status)
        (void)fputs(lines.at, stdout);
    gep_bytes_free(&lines);
    return status;
}

static gep_status run_check(invocation *in) {
    const char *path = option(in, "model") ? option(in, "model") : operand(in, 0);
    size_t first_recording = !option(in, "model");
    if (!path)
        return FAIL(&in->error, GEP_ERROR_USAGE, "no model; pass its file");
    gep_status status = gep_model_load(path, in->options, &in->model, &in->error);
    const char *costly = NULL;
    if (!status)
        status = gep_model_probe(in->model, &costly, &in->error);
    if (status && in->json)
        json_print(json_pack("{sb ss ss}", "ok", false, "code", gep_status_name(status), "message",
                             in->error.message),
                   NULL);
    if (status)
        return status;
    const gep_model *model = in->model;
    if (operand(in, first_recording))
        return print_diagnosis(in, first_recording);
    json_t *warnings = in->json ? json_array() : NULL;
    for (size_t i = 0; gep_model_warning(model, i); i++)
        add_warning(warnings, gep_model_warning(model, i));
    if (costly)
        add_warning(warnings, costly);
    if (in->json)
        return json_print(json_pack("{sb so so sI sf so}", "ok", true, "labels",
                                    list_names(model, gep_model_label), "goals",
                                    list_names(model, gep_model_goal), "rules",
                                    (json_int_t)gep_model_rule_count(model), "fps",
                                    gep_model_fps(model), "warnings", warnings),
                          &in->error);
    printf("ok: %zu labels, %zu rules, %zu goal(s), %g fps\n", gep_model_label_count(model),
           gep_model_rule_count(model), gep_model_goal_count(model), gep_model_fps(model));
    return print_plan(in);
}

static gep_status print_prefix(invocation *in, const gep_prefix *p) {
    const gep_model *model = in->model;
    if (!in->json) {
        printf("prefix    %.9g\nsentence  %.9g\nend       %.9g\n", p->prefix, p->sentence, p->end);
        for (int32_t k = 0; gep_model_label(model, k); k++)
            if (p->next[k] > 0)
                printf("next      %-14.9g %s\n", p->next[k], gep_model_label(model, k));
        for (int32_t g = 0; gep_model_goal(model, g); g++)
            if (p->goals[g] > 0)
                printf("goal      %-14.9g %s\n", p->goals[g], gep_model_goal(model, g));
        if (p->pruned)
            cli_warn(
                "gep: these are not exact, as a state set was pruned; raise --states or --nesting");
        return GEP_OK;
    }
    json_t *next = json_object(), *goals = json_object();
    for (int32_t k = 0; gep_model_label(model, k); k++)
        if (p->next[k] > 0)
            json_object_set_new(next, gep_model_label(model, k), json_real(p->next[k]));
    for (int32_t g = 0; gep_model_goal(model, g); g++)
        json_object_set_new(goals, gep_model_goal(model, g), json_real(p->goals[g]));
    return json_print(json_pack("{sf sf so sf so so so sb}", "prefix", p->prefix, "sentence",
                                p->sentence, "next", next, "end", p->end, "goals", goals,
                                "log_prefix", json_finite(p->log_prefix), "log_sentence",
                                json_finite(p->log_sentence), "pruned", p->pruned),
                      &in->error);
}

/* A word that is no label puts the prefix outside the language, which is a result and no error. */
static gep_status run_prefix(invocation *in) {
    size_t count = in->flags.operands.count;
    int32_t *labels = NEW(int32_t, count);
    double *zeros = NEW(double, gep_model_label_count(in->model) + gep_model_goal_count(in->model));
    gep_prefix *prefix = NULL, outside = {.log_prefix = -INFINITY,
                                          .log_sentence = -INFINITY,
                                          .next = zeros,
                                          .goals = zeros};
    gep_status status = labels && zeros ? GEP_OK : FAIL_MEMORY(&in->error);
    size_t known = 0;
    while (!status && known < count &&
           cli_find_label(in, operand(in, known), &labels[known]) == GEP_OK)
        known++;
    if (!status && known < count)
        cli_warn("gep: %s", in->error.message);
    else if (!status)
        status = gep_model_prefix(in->model, labels, count, &prefix, &in->error);
    if (!status)
        status = print_prefix(in, prefix ? prefix : &outside);
    gep_prefix_free(prefix);
    free(labels);
    free(zeros);
    return status;
}

const command check_command = {
    "check",
    "FILE [RECORDING...] [OPTION...]",
    "Validate a model and print its plan, or say what looks wrong in recordings",
    0,
    SIZE_MAX,
    FLAGS(MODEL_FLAG, VIDEO_FLAG, JSON_FLAG),
    USES_OPTIONS,
    run_check};

const command prefix_command = {"prefix",
                                "--model FILE [LABEL...]",
                                "Give the grammar's probabilities for a sequence of labels",
                                0,
                                SIZE_MAX,
                                FLAGS(MODEL_FLAG, JSON_FLAG),
                                USES_MODEL,
                                run_prefix};
