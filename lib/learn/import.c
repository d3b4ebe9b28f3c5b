/* From task graphs to the text of a model. */
#include "base/fail.h"
#include "base/quote.h"
#include "formats/labels.h"
#include "formats/task_graph.h"
#include "grammar/writer.h"
#include "learn/structure.h"

#include <gep/learn.h>

#include <stdio.h>

typedef struct {
    const gep_options *options;
    encoding encoding;
    grammar symbols; /* only hands out names */
    names labels;
    text goals, rules, helpers;
    names parts; /* by step of the latest graph: how it is written in the braces */
    gep_error *error;
} importer;

/* A name that comes again gets a rule of its own, so that the order can tell the two apart. */
static bool add_step(importer *im, const task_graph *g, int32_t step) {
    const char *name = g->steps.at[step];
    text part = {0};
    int32_t again = names_find(&g->steps, name) == step ? 0 : grammar_fresh(&im->symbols, "Again");
    if (again > 0) {
        text_format(&im->helpers, "%s -> ", im->symbols.names.at[again]);
        quote_terminal(&im->helpers, name);
        text_put(&im->helpers, "\n");
        text_put(&part, im->symbols.names.at[again]);
    } else {
        quote_terminal(&part, name);
    }
    text_format(&im->rules, "\n    %s", text_string(&part));
    bool ok = again >= 0 && !part.failed && names_add(&im->labels, name) >= 0 &&
              names_append(&im->parts, part.at) >= 0;
    text_free(&part);
    return ok;
}

/* Reading the goal back finds a cycle while the file's name can still be given. */
static gep_status check_goal(importer *im, size_t first) {
    gep_model *model = NULL;
    if (im->rules.failed)
        return FAIL_MEMORY(im->error);
    gep_status status = gep_model_read("as a rule", im->rules.at + first, im->rules.count - first,
                                       NULL, &model, im->error);
    gep_model_free(model);
    return status;
}

static gep_status add_goal(importer *im, const char *path, const task_graph *g) {
    char name[256];
    const char *base = path_base(path);
    (void)snprintf(name, sizeof name, "%.*s", (int)strcspn(base, "."), base);
    int32_t goal = grammar_fresh(&im->symbols, name);
    if (goal < 0)
        return FAIL_MEMORY(im->error);
    size_t first = im->rules.count;
    names_free(&im->parts);
    text_clear(&im->helpers);
    text_format(&im->goals, "%s %s", im->goals.count ? "\n    |" : "Activity ->",
                im->symbols.names.at[goal]);
    text_format(&im->rules, "\n%s -> {", im->symbols.names.at[goal]);
    for (int32_t step = 0; (size_t)step < g->steps.count; step++)
        if (!add_step(im, g, step))
            return FAIL_MEMORY(im->error);
    for (size_t i = 0; i < g->edges.count; i++)
        text_format(&im->rules, "%s%s < %s",
                    i ? ",\n    " : "\n  : ", im->parts.at[g->edges.at[i].from],
                    im->parts.at[g->edges.at[i].to]);
    text_format(&im->rules, " }\n%s", text_string(&im->helpers));
    return check_goal(im, first);
}

static gep_status import_file(importer *im, const char *path) {
    text content = {0};
    task_graph g = {0};
    gep_status status = file_read_text(path, &im->encoding, &content, im->error);
    if (!status)
        status = task_graph_read(path, content.at, &g, im->error);
    if (!status && (status = add_goal(im, path, &g)))
        error_prefix(im->error, "%s", path);
    task_graph_free(&g);
    text_free(&content);
    return status;
}

static gep_status import_all(importer *im, const char *path) {
    if (!path_is_folder(path))
        return import_file(im, path);
    names files = {0};
    gep_status status = folder_list(path, &files, im->error);
    for (size_t i = 0; !status && i < files.count; i++)
        if (string_ends(files.at[i], ".json"))
            status = import_file(im, files.at[i]);
    names_free(&files);
    return status || im->goals.count
               ? status
               : FAIL(im->error, GEP_ERROR_FORMAT, "%s: no .json files in it", path);
}

static gep_status write_model(importer *im, text *out) {
    const gep_options *options = im->options;
    if (options->labels) {
        names_free(&im->labels);
        TRY(labels_load(options->labels, &(label_reading){.encoding = &im->encoding}, &im->labels,
                        im->error));
    } else if (options->background && names_add(&im->labels, options->background) < 0) {
        return FAIL_MEMORY(im->error);
    }
    size_t first = out->count;
    text_format(out, "# Imported by gep from task graphs.\n%%format %d\n",
                options->input_given ? 2 : 1);
    write_labels(&im->labels, out);
    if (settings_given(options, "fps"))
        text_format(out, "%%fps %.10g\n", options->values.fps);
    settings_write_given(options, out);
    if (options->background) {
        text_put(out, "%background ");
        quote_word(out, options->background);
    }
    text_format(out, "\n%s\n%s", text_string(&im->goals), text_string(&im->rules));
    gep_model *model = NULL;
    gep_status status = out->failed ? FAIL_MEMORY(im->error)
                                    : gep_model_read("imported model", out->at + first,
                                                     out->count - first, NULL, &model, im->error);
    gep_model_free(model);
    return status;
}

gep_status gep_import_task_graphs(const char *path, const gep_options *options, gep_bytes *out,
                                  gep_error *error) {
    static const gep_options none = {0};
    importer im = {.options = options ? options : &none, .error = error};
    im.encoding.stated = im.options->encoding;
    gep_status status =
        grammar_fresh(&im.symbols, "Activity") == 0 ? import_all(&im, path) : FAIL_MEMORY(error);
    if (!status)
        status = write_model(&im, out);
    grammar_free(&im.symbols);
    names_free(&im.labels);
    names_free(&im.parts);
    text_free(&im.goals);
    text_free(&im.rules);
    text_free(&im.helpers);
    return status;
}
