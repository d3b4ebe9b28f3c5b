#include "tests/bench/bench.h"

#include "base/numeric.h"
#include "model/simulate.h"

static void release(void *object) {
    workload *w = object;
    array_free(&w->probs);
    array_free(&w->ends);
    free(w);
}

workload *workload_new(const char *name, const char *path, const char *options) {
    workload *w = later(release, NEW(workload, 1));
    *w = (workload){name, path, options, model_of(load(path), options)};
    w->labels = gep_model_label_count(w->model);
    return w;
}

size_t workload_frames(const workload *w) {
    return w->probs.count / w->labels;
}

void workload_add_truth(workload *w, const int_array *truth, double error_rate) {
    simulated_classifier classifier = {w->probs.count, w->labels, gep_model_fps(w->model),
                                       error_rate};
    ck_assert(array_reserve(&w->probs, w->probs.count + truth->count * w->labels));
    for (size_t t = 0; t < truth->count; t++, w->probs.count += w->labels)
        simulate_frame(&classifier, truth->at[t], array_end(&w->probs));
    ck_assert(array_push(&w->ends, workload_frames(w)));
}

void workload_simulate(workload *w, size_t frames, double error_rate) {
    int_array truth = {0};
    for (uint64_t seed = 1; workload_frames(w) < frames; truth.count = 0) {
        MUST(simulate_activity(w->model, -1, &seed, &truth, &error));
        if (truth.count)
            workload_add_truth(w, &truth, error_rate);
    }
    array_free(&truth);
}

static int by_value(const void *a, const void *b) {
    return ORDER(*(const double *)a, *(const double *)b);
}

spread spread_of(double_array *samples) {
    size_t n = samples->count;
    ck_assert(n > 0);
    array_sort(samples, by_value);
    spread s = {samples->at[n / 2], samples->at[n * 99 / 100], sum_of(samples->at, n) / (double)n,
                samples->at[n - 1]};
    array_free(samples);
    return s;
}

spread time_library(const workload *w) {
    double_array samples = {0};
    gep_decoder *decoder = NULL;
    MUST(gep_decoder_new(w->model, &decoder, &error));
    for (size_t i = 0, t = 0; i < w->ends.count; i++) {
        gep_stream *stream = NULL;
        MUST(gep_stream_new(decoder, 0, &stream, &error));
        for (const gep_prediction *p = NULL; t < w->ends.at[i]; t++) {
            double began = seconds_now();
            MUST(gep_stream_push(stream, w->probs.at + t * w->labels, w->labels, &p, &error));
            ck_assert(array_push(&samples, (seconds_now() - began) * 1e6));
        }
        gep_stream_free(stream);
    }
    gep_decoder_free(decoder);
    return spread_of(&samples);
}

void await_prediction(void *subscriber) {
    int patience = 60000;
    zmq_setsockopt(subscriber, ZMQ_RCVTIMEO, &patience, sizeof patience);
    for (char kind = 0; kind != 'p';)
        ck_assert(zmq_recv(subscriber, &kind, 1, 0) > 0 &&
                  zmq_recv(subscriber, &(char){0}, 1, 0) > 0);
}

const char *workload_flags(const workload *w) {
    const char *flags = "";
    char *rest = (char *)format("%s", w->options ? w->options : "");
    for (char *word; (word = strtok_r(rest, " ", &rest));)
        flags = format("%s --%s", flags, word);
    return flags;
}

/* Whether the environment variable lists the word, or lists nothing. */
static bool is_listed(const char *word, const char *variable) {
    const char *words = getenv(variable);
    return !words || !*words || string_among(word, words);
}

bool wants_set(const char *name) {
    return is_listed(name, "GEP_SETS");
}

bool wants_fold(int fold) {
    return is_listed(format("%d", fold), "GEP_FOLDS");
}
