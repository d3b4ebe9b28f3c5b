/* gep learn */
#include "learn/learn.h"
#include "clients/cli/json.h"
#include "clients/cli/task_graph.h"
#include "clients/cli/videos.h"
#include "formats/file.h"
#include "formats/labels.h"

#include <time.h>
#include <unistd.h>

static void show_progress(void *context, const char *stage, double done) {
    (void)context;
    (void)fprintf(stderr, "\r\033[K%s: %.0f%%", stage, 100 * done);
}

/* Where there is no terminal to redraw, a line every few seconds. */
static void log_progress(void *context, const char *stage, double done) {
    enum { SECONDS_BETWEEN = 3 };
    time_t *last_line = context, now = time(NULL);
    if (now - *last_line < SECONDS_BETWEEN)
        return;
    *last_line = now;
    cli_warn("%s: %.0f%%", stage, 100 * done);
}

/* The authors' duration_prior.json: each label's [mean, deviation], in frames. */
static gep_status import_durations(invocation *in, const dataset *d, duration *out) {
    const char *path = option(in, "durations"), *name = NULL;
    json_t *root = NULL, *pair = NULL;
    if (d->fps == 0)
        return FAIL(&in->error, GEP_ERROR_USAGE, "--durations are in frames; pass --fps");
    TRY(json_read_file(path, &root, &in->error));
    gep_status status = json_is_object(root) ? GEP_OK
                                             : FAIL(&in->error, GEP_ERROR_FORMAT,
                                                    "%s: expected an object of labels", path);
    json_object_foreach (root, name, pair) {
        int32_t k = label_match(d->labels, name);
        double mean = 0, deviation = 0;
        if (json_unpack(pair, "[FF!]", &mean, &deviation) != 0 || !(mean > 0 && deviation >= 0))
            status =
                FAIL(&in->error, GEP_ERROR_FORMAT,
                     "%s: '%s' needs [mean, deviation] in frames, the mean above 0", path, name);
        else if (k < 0)
            cli_warn("gep: %s: '%s' is not a label, so it is left out (did you mean '%s'?)", path,
                     name, names_nearest(d->labels, name));
        else
            out[k] = (duration){MAX(mean / d->fps, 1e-3), deviation / d->fps};
    }
    json_decref(root);
    return status;
}

static gep_status read_method(invocation *in, method *out) {
    const char *name = option(in, "method");
    if (name && option(in, "grammar"))
        return FAIL(&in->error, GEP_ERROR_USAGE,
                    "--grammar gives the rules, so leave out --method");
    for (*out = name ? METHOD_AUTO : METHOD_PLAN; name && strcmp(name, method_names[*out]) != 0;)
        if (++*out == METHOD_COUNT)
            return FAIL(&in->error, GEP_ERROR_USAGE, "there is no method '%s'; see --help", name);
    return GEP_OK;
}

static gep_status summarize(invocation *in, const dataset *d, const learned *result) {
    const char *how = option(in, "grammar") ? "given" : method_names[result->method];
    if (result->left_out)
        cli_warn("gep: the grammar cannot derive %zu of the %zu videos, which add nothing to its "
                 "weights",
                 result->left_out, d->count);
    if (in->json && option(in, "output"))
        return json_print(
            json_pack("{sI ss so so sI}", "videos", (json_int_t)d->count, "method", how,
                      "perplexity",
                      result->perplexity > 0 ? json_real(result->perplexity) : json_null(), "mean",
                      result->score > 0 ? json_real(result->score) : json_null(), "left_out",
                      (json_int_t)result->left_out),
            &in->error);
    text line = {0};
    text_format(&line, "learned from %zu videos: %s%s", d->count, how,
                strcmp(how, "plan") == 0 ? " and habits" : " grammar");
    if (result->perplexity > 0)
        text_format(&line, ", held-out perplexity %.2f", result->perplexity);
    if (result->score > 0)
        text_format(&line, ", held-out mean score %.1f", result->score);
    cli_warn("%s", text_string(&line));
    text_free(&line);
    return GEP_OK;
}

static gep_status teach(invocation *in, videos *v, duration **durations, learned *result) {
    time_t last_line = time(NULL);
    learning_options l = {.data = &v->data,
                          .grammar_path = option(in, "grammar"),
                          .options = in->options,
                          .no_durations = option(in, "no-durations") != NULL,
                          .progress = isatty(STDERR_FILENO) ? show_progress : log_progress,
                          .context = &last_line};
    TRY(read_method(in, &l.method));
    if (l.grammar_path)
        TRY(gep_model_load(l.grammar_path, in->options, &in->model, &in->error));
    TRY(videos_load(in, v));
    if (!(l.durations = *durations = NEW(duration, v->labels.count)))
        return FAIL_MEMORY(&in->error);
    if (option(in, "durations"))
        TRY(import_durations(in, &v->data, *durations));
    gep_status status = learn(&l, result, &in->error);
    if (l.progress == show_progress)
        (void)fputs("\r\033[K", stderr);
    TRY(status);
    TRY(cli_output(in, &result->model));
    return summarize(in, &v->data, result);
}

static gep_status import(invocation *in) {
    if (option(in, "truth"))
        return FAIL(&in->error, GEP_ERROR_USAGE,
                    "import the graphs first, and then pass that model as --grammar with --truth");
    text model = {0};
    gep_status status = task_graphs_import(in, option(in, "task-graph"), &model);
    if (!status)
        status = cli_output(in, &model);
    text_free(&model);
    return status;
}

static gep_status run(invocation *in) {
    if (option(in, "task-graph"))
        return import(in);
    videos v = {0};
    duration *durations = NULL;
    learned result = {0};
    gep_status status = teach(in, &v, &durations, &result);
    text_free(&result.model);
    free(durations);
    videos_free(&v);
    return status;
}

const command learn_command = {
    "learn",
    "--labels FILE --truth PATH --fps N -o MODEL [OPTION...]",
    "Make a model from labelled videos",
    0,
    0,
    FLAGS(
        VIDEO_FLAGS, {"output", "FILE", "where to write the model; -o for short (standard output)"},
        {"method", "NAME",
         "context, goals, adios, order, none, or auto for the best of those (plan)"},
        {"grammar", "FILE", "keep this model's rules, and learn their weights"},
        {"task-graph", "PATH",
         "import a JSON task graph, or a folder of them, in place of --truth"},
        {"durations", "FILE", "import a duration_prior.json: label to [mean, deviation] in frames"},
        {"no-durations", NULL, "give every action the same memoryless duration"}, JSON_FLAG),
    USES_OPTIONS,
    run};
