/* gep learn */
#include "clients/cli/json.h"
#include "clients/cli/videos.h"

static gep_status summarize(invocation *in, size_t videos, const gep_learned *result) {
    for (const char *const *warning = result->warnings; *warning; warning++)
        cli_warn("gep: %s", *warning);
    (void)fputs(result->report, stderr);
    if (result->left_out)
        cli_warn(
            "The weights of the rules come from the %zu videos that keep to them exactly. To use "
            "the other %zu too, loosen the rules or mend the labels.",
            videos - result->left_out, result->left_out);
    if (in->json && option(in, "output"))
        return json_print(
            json_pack("{sI ss so so sI ss}", "videos", (json_int_t)videos, "method", result->method,
                      "perplexity",
                      result->perplexity > 0 ? json_real(result->perplexity) : json_null(), "mean",
                      result->score > 0 ? json_real(result->score) : json_null(), "left_out",
                      (json_int_t)result->left_out, "report", result->report),
            &in->error);
    if (!videos)
        return GEP_OK;
    text line = {0};
    text_format(&line, "learned from %zu videos: %s%s", videos, result->method,
                strcmp(result->method, "plan") == 0 ? " and habits" : " grammar");
    if (result->perplexity > 0)
        text_format(&line, ", held-out perplexity %.2f", result->perplexity);
    if (result->score > 0)
        text_format(&line, ", held-out mean score %.1f", result->score);
    cli_warn("%s", text_string(&line));
    text_free(&line);
    return GEP_OK;
}

static gep_status teach(invocation *in, gep_dataset **videos, gep_learned **result) {
    if (option(in, "grammar"))
        TRY(gep_model_load(option(in, "grammar"), in->options, &in->model, &in->error));
    for (size_t i = 0; in->model && gep_model_warning(in->model, i); i++)
        cli_warn("warning: %s", gep_model_warning(in->model, i));
    if (!in->model || option(in, "truth") || option(in, "probs") || option(in, "list"))
        TRY(videos_load(in, videos));
    time_t last_line = 0;
    gep_progress progress = progress_begin(&last_line);
    gep_learning how = {.size = sizeof how,
                        .options = in->options,
                        .method = option(in, "method"),
                        .grammar = in->model,
                        .durations = option(in, "durations"),
                        .no_durations = option(in, "no-durations") != NULL,
                        .progress = &progress};
    gep_status status = gep_learn(*videos, &how, result, &in->error);
    progress_end();
    TRY(status);
    TRY(cli_output(in, &(text){.at = (char *)(*result)->text, .count = strlen((*result)->text)}));
    return summarize(in, *videos ? gep_dataset_video_count(*videos) : 0, *result);
}

static gep_status import(invocation *in) {
    if (option(in, "truth"))
        return FAIL(&in->error, GEP_ERROR_USAGE,
                    "import the graphs first, and then pass that model as --grammar with --truth");
    text model = {0};
    gep_status status =
        gep_import_task_graphs(option(in, "task-graph"), in->options, &model, &in->error);
    if (!status)
        status = cli_output(in, &model);
    text_free(&model);
    return status;
}

static gep_status run(invocation *in) {
    if (option(in, "task-graph"))
        return import(in);
    gep_dataset *videos = NULL;
    gep_learned *result = NULL;
    gep_status status = teach(in, &videos, &result);
    gep_learned_free(result);
    gep_dataset_free(videos);
    return status;
}

const command learn_command = {
    "learn",
    "--labels FILE --truth PATH --fps N -o MODEL [OPTION...]",
    "Make a model from a recipe, from recordings, or from both",
    0,
    0,
    FLAGS(
        VIDEO_FLAGS, {"output", "FILE", "where to write the model; -o for short (standard output)"},
        {"method", "NAME",
         "context, goals, adios, order, none, or auto for the best of those (plan)"},
        {"grammar", "FILE", "a recipe or a model to keep as the plan; --truth is then optional"},
        {"task-graph", "PATH",
         "import a JSON task graph, or a folder of them, in place of --truth"},
        {"durations", "FILE", "import a duration_prior.json: label to [mean, deviation] in frames"},
        {"no-durations", NULL, "give every action the same memoryless duration"}, JSON_FLAG),
    USES_OPTIONS,
    run};
