/* The sections that a Python script beside this file measures: what Python and the ROS 2 node add,
 * and what `gep check` finds. */
#include "tests/bench/bench.h"

#include <math.h>

#define SALADS DATA_DIR "/salads-mid"
#define VIDEO SALADS "/probs/rgb-05-1.npy"
#define PYTHON                                                                                     \
    "env PATH=" BIN_DIR ":$PATH PYTHONPATH=" SOURCE_DIR "/clients/python:" SOURCE_DIR              \
    "/tests/python /usr/bin/python3 -B " SOURCE_DIR "/tests/bench/"

enum { RUNS = 21 };

/* Microseconds a frame for what a C program does to decode the video. */
static double time_in_c(const gep_model *model, const gep_frames *frames) {
    gep_decoder *decoder = NULL;
    gep_stream *stream = NULL;
    const gep_prediction *p = NULL;
    double began = seconds_now();
    MUST(gep_decoder_new(model, &decoder, &error));
    MUST(gep_stream_new(decoder, 0, &stream, &error));
    for (size_t t = 0; t < gep_frames_count(frames); t++)
        MUST(gep_stream_push(stream, gep_frames_row(frames, t), gep_model_label_count(model), &p,
                             &error));
    MUST(gep_stream_close(stream, GEP_REASON_END, &error));
    gep_stream_free(stream);
    gep_decoder_free(decoder);
    return (seconds_now() - began) * 1e6 / (double)gep_frames_count(frames);
}

void bench_python(void) {
    const char *path = learn_salads("salads-mid", 3, 4, "");
    const gep_model *model = model_of(load(path), NULL);
    gep_frames *frames = NULL;
    MUST(gep_frames_load(VIDEO, model, &frames, &error));
    double least = INFINITY;
    for (int run = 0; run < RUNS; run++)
        least = fmin(least, time_in_c(model, frames));
    gep_frames_free(frames);
    printf("%s", output_of(format(PYTHON "in_python.py %s " VIDEO " %d %g", path, RUNS, least)));
}

void bench_diagnosis(void) {
    static const char *const recipes[DATA_SETS] = {DATA_DIR "/recipes/salad.md", NULL,
                                                   SOURCE_DIR "/tests/data/recipes/tent.md",
                                                   DATA_DIR "/recipes/box.md"};
    for (size_t i = 0; i < DATA_SETS; i++) {
        const data_set *set = &data_sets[i];
        if (!wants_set(set->name))
            continue;
        for (int fold = 1; fold <= set->folds; fold++)
            learn_salads(set->name, set->fps, fold, "");
        const char *script =
            format(PYTHON "diagnosis.py " DATA_DIR " %s %d %d", set->name, set->fps, set->folds);
        printf("%s", output_of(script));
        if (recipes[i])
            printf("%s", output_of(format("%s %s", script, recipes[i])));
    }
}

void bench_ros(void) {
    finished done = shell(SOURCE_DIR "/tests/system/isolated.sh " PYTHON "through_ros.py " SALADS
                                     "/starter.gep " VIDEO);
    ck_assert_msg(done.status == 0 || done.status == 77, "%s", done.err);
    printf("%s", done.out);
}
