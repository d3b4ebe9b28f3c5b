/* How cost grows with the model, with a stream's age and with the beam. */
#include "model/simulate.h"
#include "tests/bench/bench.h"

#define STARTER DATA_DIR "/salads-mid/starter.gep"

/* The same frames are timed at both ages. Each pass has its own stream, and the two take turns. */
static void age(const workload *w) {
    enum { YOUNG = 1000, OLD = 1000000, TIMED = 1000, PASSES = 15 };
    gep_stream *old = stream_of(w->model);
    const gep_prediction *p = NULL;
    double_array costs[2] = {{0}, {0}};
    for (size_t t = 0; t < OLD - YOUNG; t++)
        MUST(gep_stream_push(old, w->probs.at + t % workload_frames(w) * w->labels, w->labels, &p,
                             &error));
    gep_decoder *decoder = NULL;
    MUST(gep_decoder_new(w->model, &decoder, &error));
    for (int pass = 0; pass < 2 * PASSES; pass++) {
        gep_stream *stream = old;
        if (pass % 2 == 0)
            MUST(gep_stream_new(decoder, 0, &stream, &error));
        double began = 0;
        for (size_t t = 0; t < YOUNG + TIMED; t++) {
            began = t == YOUNG ? seconds_now() : began;
            MUST(gep_stream_push(stream, w->probs.at + t * w->labels, w->labels, &p, &error));
        }
        ck_assert(array_push(&costs[pass % 2], (seconds_now() - began) / TIMED * 1e6));
        if (stream != old)
            gep_stream_free(stream);
    }
    gep_decoder_free(decoder);
    double young_cost = spread_of(&costs[0]).median, old_cost = spread_of(&costs[1]).median;
    printf("Frame 1,000 costs %.2f µs and frame 1,000,000 %.2f µs: %.2f times.\n\n", young_cost,
           old_cost, old_cost / young_cost);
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
