/* How cost grows with the model, with a stream's age and with the beam. */
#include "model/simulate.h"
#include "tests/bench/bench.h"

#define STARTER DATA_DIR "/salads-mid/starter.gep"

static gep_stream *aged_stream(const workload *w, size_t frames) {
    gep_stream *stream = stream_of(w->model);
    const gep_prediction *p = NULL;
    for (size_t t = 0; t < frames; t++)
        MUST(gep_stream_push(stream, w->probs.at + t % workload_frames(w) * w->labels, w->labels,
                             &p, &error));
    return stream;
}

/* Both streams have played the same videos over and over, so they stand at the same point of an
 * episode. They take turns at playing them all again. */
static void age(const workload *w) {
    enum { OLD = 1000000, PASSES = 5 };
    size_t frames = workload_frames(w), ages[2] = {frames, OLD / frames * frames};
    gep_stream *streams[2] = {aged_stream(w, ages[0]), aged_stream(w, ages[1])};
    double_array costs[2] = {{0}, {0}};
    for (int pass = 0; pass < 2 * PASSES; pass++) {
        const gep_prediction *p = NULL;
        double began = seconds_now();
        for (size_t t = 0; t < frames; t++)
            MUST(gep_stream_push(streams[pass % 2], w->probs.at + t * w->labels, w->labels, &p,
                                 &error));
        ck_assert(array_push(&costs[pass % 2], (seconds_now() - began) / (double)frames * 1e6));
    }
    double young = spread_of(&costs[0]).median, old = spread_of(&costs[1]).median;
    printf("A frame costs %.1f µs after %zu frames, and %.1f µs after %zu: %.2f times.\n\n", young,
           ages[0], old, ages[1], old / young);
}

static void final_parse(int frames) {
    output_of(format(GEP " sample --frames --count 40 --fps 30 --model " STARTER
                         " | head -n %d >long.csv",
                     frames + 2));
    double began = seconds_now();
    output_of(GEP " parse --json --fps 30 --model " STARTER " long.csv");
    printf("| %d | %.2f |\n", frames, seconds_now() - began);
}

void bench_growth(void) {
    static const size_t sizes[][2] = {{50, 1000}, {500, 1000}, {50, 10000}, {500, 10000}};
    puts("| labels | rules | library, median µs | 99th percentile |\n|---|---|---|---|");
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        spread s = time_library(generated_workload("", sizes[i][0], sizes[i][1]));
        printf("| %zu | %zu | %.1f | %.1f |\n", sizes[i][0], sizes[i][1], s.median, s.p99);
    }
    printf("\n");
    age(salads_workload("", STARTER, NULL));
    puts("| frames (simulated CSV) | seconds for gep parse |\n|---|---|");
    final_parse(2700);
    final_parse(27000);
}

void bench_beam(void) {
    static const int widths[] = {4, 8, 16, 24, 96, 256, 1024};
    const char *models[4];
    for (int fold = 1; fold <= 4; fold++)
        models[fold - 1] = learn_salads("salads-mid", 3, fold, "");
    puts("| beam | four-fold mean score | library, median µs |\n|---|---|---|");
    for (size_t i = 0; i < COUNT_OF(widths); i++) {
        double sum = 0;
        for (int fold = 1; fold <= 4; fold++)
            sum += number_at(evaluate_salads("salads-mid", fold, models[fold - 1],
                                             format("--beam %d", widths[i])),
                             "gep.mean");
        printf("| %d | %.1f | %.1f |\n", widths[i], sum / 4,
               time_library(salads_workload("", models[3], format("beam=%d", widths[i]))).median);
    }
}
