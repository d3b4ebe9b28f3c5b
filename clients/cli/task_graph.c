#include "clients/cli/task_graph.h"

#include "clients/cli/json.h"
#include "formats/labels.h"
#include "formats/quote.h"
#include "grammar/writer.h"
#include "learn/structure.h"

#include <dirent.h>

typedef struct {
    invocation *in;
    grammar symbols; /* only hands out names */
    names labels;
    text goals, rules, helpers;
    json_t *parts; /* by step id: how it is written in the braces, or null for START and END */
} importer;

static gep_status add_step(importer *im, const char *id, const json_t *value, names *used) {
    gep_error *error = &im->in->error;
    if (!json_is_string(value))
        return FAIL(error, GEP_ERROR_FORMAT, "step %s has no name; each step must be a string", id);
    char copy[MAX_NAME + 2];
    (void)snprintf(copy, sizeof copy, "%s", json_string_value(value));
    const char *name = string_trim(copy);
    if (strcmp(name, "START") == 0 || strcmp(name, "END") == 0)
        return json_object_set_new(im->parts, id, json_null()) == 0 ? GEP_OK : FAIL_MEMORY(error);
    TRY(label_check(name, error));
    text part = {0};
    int32_t again = names_find(used, name) < 0 ? 0 : grammar_fresh(&im->symbols, "Again");
    if (again > 0) {
        text_format(&im->helpers, "%s -> ", im->symbols.names.at[again]);
        quote_terminal(&im->helpers, name);
        text_put(&im->helpers, "\n");
        text_put(&part, im->symbols.names.at[again]);
    } else {
        quote_terminal(&part, name);
    }
    text_format(&im->rules, "\n    %s", text_string(&part));
    bool ok = again >= 0 && !part.failed && names_add(used, name) >= 0 &&
              names_add(&im->labels, name) >= 0 &&
              json_object_set_new(im->parts, id, json_string(part.at)) == 0;
    text_free(&part);
    return ok ? GEP_OK : FAIL_MEMORY(error);
}

/* The order of a JSON object means nothing, so labels follow the ids: 9 before 10. */
static int by_id(const void *left, const void *right) {
    const char *a = *(const char *const *)left, *b = *(const char *const *)right;
    return strlen(a) != strlen(b) ? ORDER(strlen(a), strlen(b)) : strcmp(a, b);
}

static gep_status add_steps(importer *im, json_t *steps) {
    names used = {0};
    gep_status status = GEP_OK;
    ARRAY(const char *) ids = {0};
    for (void *at = json_object_iter(steps); at; at = json_object_iter_next(steps, at))
        if (!array_push(&ids, json_object_iter_key(at)))
            status = FAIL_MEMORY(&im->in->error);
    array_sort(&ids, by_id);
    for (size_t i = 0; !status && i < ids.count; i++)
        status = add_step(im, ids.at[i], json_object_get(steps, ids.at[i]), &used);
    array_free(&ids);
    for (size_t i = 0; !status && i < json_array_size(steps); i++) {
        char index[24];
        (void)snprintf(index, sizeof index, "%zu", i);
        status = add_step(im, index, json_array_get(steps, i), &used);
    }
    if (!status && !used.count)
        status = FAIL(&im->in->error, GEP_ERROR_FORMAT,
                      "no steps; expected {\"steps\": {\"1\": \"name\"}, \"edges\": [[1, 2]]}");
    names_free(&used);
    return status;
}

static const json_t *part_of(const importer *im, const json_t *id) {
    char number[24];
    (void)snprintf(number, sizeof number, "%.15g", json_number_value(id));
    return json_is_string(id) || json_is_number(id)
               ? json_object_get(im->parts, json_is_string(id) ? json_string_value(id) : number)
               : NULL;
}

static gep_status add_edges(importer *im, const json_t *edges) {
    const char *joint = "\n  : ";
    if (!json_is_array(edges))
        return FAIL(&im->in->error, GEP_ERROR_FORMAT,
                    "no edges; add \"edges\": [], with a [before, after] for each");
    for (size_t i = 0; i < json_array_size(edges); i++) {
        const json_t *pair = json_array_get(edges, i),
                     *before = part_of(im, json_array_get(pair, 0)),
                     *after = part_of(im, json_array_get(pair, 1));
        if (!before || !after || json_array_size(pair) != 2)
            return FAIL(&im->in->error, GEP_ERROR_FORMAT,
                        "edge %zu is not [before, after] with the ids of two steps", i);
        if (json_is_null(before) || json_is_null(after))
            continue;
        text_format(&im->rules, "%s%s < %s", joint, json_string_value(before),
                    json_string_value(after));
        joint = ",\n    ";
    }
    return GEP_OK;
}

/* Reading the goal back finds a cycle while the file's name can still be given. */
static gep_status check_goal(importer *im, size_t first) {
    gep_model *model = NULL;
    if (im->rules.failed)
        return FAIL_MEMORY(&im->in->error);
    gep_status status = gep_model_read("as a rule", im->rules.at + first, im->rules.count - first,
                                       NULL, &model, &im->in->error);
    gep_model_free(model);
    return status;
}

static gep_status add_goal(importer *im, const char *path, json_t *graph_json) {
    char name[256];
    const char *base = path_base(path);
    (void)snprintf(name, sizeof name, "%.*s", (int)strcspn(base, "."), base);
    int32_t goal = grammar_fresh(&im->symbols, name);
    if (goal < 0)
        return FAIL_MEMORY(&im->in->error);
    size_t first = im->rules.count;
    json_object_clear(im->parts);
    text_clear(&im->helpers);
    text_format(&im->goals, "%s %s", im->goals.count ? "\n    |" : "Activity ->",
                im->symbols.names.at[goal]);
    text_format(&im->rules, "\n%s -> {", im->symbols.names.at[goal]);
    TRY(add_steps(im, json_object_get(graph_json, "steps")));
    TRY(add_edges(im, json_object_get(graph_json, "edges")));
    text_format(&im->rules, " }\n%s", text_string(&im->helpers));
    return check_goal(im, first);
}

static gep_status import_file(importer *im, const char *path) {
    json_t *graph_json = NULL;
    TRY(json_read_file(path, &graph_json, &im->in->error));
    gep_status status = add_goal(im, path, graph_json);
    if (status)
        error_prefix(&im->in->error, "%s", path);
    json_decref(graph_json);
    return status;
}

static int is_json(const struct dirent *entry) {
    return *entry->d_name != '.' && string_ends(entry->d_name, ".json");
}

static gep_status import_all(importer *im, const char *path) {
    struct dirent **entries = NULL;
    int count = scandir(path, &entries, is_json, alphasort);
    gep_status status =
        count < 0 ? import_file(im, path)
        : count   ? GEP_OK
                  : FAIL(&im->in->error, GEP_ERROR_FORMAT, "%s: no .json files in it", path);
    for (int i = 0; i < count; i++) {
        text file = {0};
        text_format(&file, "%s/%s", path, entries[i]->d_name);
        status = status ? status : import_file(im, text_string(&file));
        text_free(&file);
        free(entries[i]);
    }
    free(entries);
    return status;
}

static gep_status write_model(importer *im, text *out) {
    invocation *in = im->in;
    const char *background = option(in, "background");
    if (option(in, "labels")) {
        names_free(&im->labels);
        TRY(labels_load(option(in, "labels"), &im->labels, &in->error));
    } else if (background && names_add(&im->labels, background) < 0) {
        return FAIL_MEMORY(&in->error);
    }
    text_put(out, "# Imported by gep from task graphs.\n%format 1\n");
    write_labels(&im->labels, out);
    if (option(in, "fps"))
        text_format(out, "%%fps %.10g\n", in->options->values.fps);
    settings_write_given(in->options, out);
    if (background) {
        text_put(out, "%background ");
        quote_word(out, background);
    }
    text_format(out, "\n%s\n%s", text_string(&im->goals), text_string(&im->rules));
    return gep_model_read("imported model", text_string(out), out->count, NULL, &in->model,
                          &in->error);
}

gep_status task_graphs_import(invocation *in, const char *path, text *out) {
    importer im = {.in = in, .parts = json_object()};
    gep_status status = im.parts && grammar_fresh(&im.symbols, "Activity") == 0
                            ? import_all(&im, path)
                            : FAIL_MEMORY(&in->error);
    if (!status)
        status = write_model(&im, out);
    json_decref(im.parts);
    grammar_free(&im.symbols);
    names_free(&im.labels);
    text_free(&im.goals);
    text_free(&im.rules);
    text_free(&im.helpers);
    return status;
}
