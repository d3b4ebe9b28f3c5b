/* gep eval */
#include "base/output.h"
#include "clients/cli/videos.h"

static gep_status evaluate(invocation *in, gep_dataset **videos, gep_evaluation **result) {
    if (!option(in, "probs") && option(in, "svg"))
        return FAIL(&in->error, GEP_ERROR_USAGE, "--svg draws frames, so it needs --probs");
    TRY(videos_load(in, videos));
    time_t last_line = 0;
    gep_progress progress = progress_begin(&last_line);
    gep_status status = gep_evaluate(in->model, *videos, NULL, &progress, result, &in->error);
    progress_end();
    TRY(status);
    const gep_evaluation *e = *result;
    if (option(in, "svg"))
        TRY(file_write(option(in, "svg"), &(text){.at = (char *)e->svg, .count = strlen(e->svg)},
                       &in->error));
    printf(in->json ? "%s\n" : "%s", in->json ? e->json : e->table);
    return GEP_OK;
}

static gep_status run(invocation *in) {
    gep_dataset *videos = NULL;
    gep_evaluation *result = NULL;
    gep_status status = evaluate(in, &videos, &result);
    gep_evaluation_free(result);
    gep_dataset_free(videos);
    return status;
}

const command eval_command = {
    "eval",
    "--model FILE --truth PATH [--probs FOLDER] [OPTION...]",
    "Score a model, beside argmax, a moving average and an HMM",
    0,
    0,
    FLAGS(MODEL_FLAG, VIDEO_FLAGS,
          {"train", "FILE", "the videos to fit the baselines on (those not in --list)"},
          {"svg", "FILE", "draw timelines, confusions, acting once and reliability"}, JSON_FLAG),
    USES_MODEL,
    run};
