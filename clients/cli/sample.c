/* gep sample */
#include "base/output.h"
#include "base/quote.h"
#include "clients/cli/cli.h"
#include "clients/cli/json.h"

enum { MAX_SENTENCE = 100000 };

static gep_status print_sentence(invocation *in, const int32_t *labels, size_t count) {
    json_t *list = in->json ? json_array() : NULL;
    text line = {0};
    for (size_t i = 0; i < count; i++) {
        json_array_append_new(list, json_string(gep_model_label(in->model, labels[i])));
        text_put(&line, i ? " " : "");
        quote_word(&line, gep_model_label(in->model, labels[i]));
    }
    if (!in->json)
        puts(text_string(&line));
    text_free(&line);
    return in->json ? json_print(list, &in->error) : GEP_OK;
}

static gep_status print_sentences(invocation *in, size_t count, uint64_t seed) {
    int32_t *labels = NEW(int32_t, MAX_SENTENCE);
    gep_status status = labels ? GEP_OK : FAIL_MEMORY(&in->error);
    for (size_t length = 0; !status && count > 0; count--) {
        status = gep_model_sample(in->model, &seed, labels, MAX_SENTENCE, &length, &in->error);
        if (!status)
            status = print_sentence(in, labels, length);
    }
    free(labels);
    return status;
}

static void write_frames(const gep_model *model, const gep_simulation *s, text *out) {
    size_t labels = gep_model_label_count(model);
    text_format(out, "# Simulated classifier output at %g fps; no camera or person was involved.\n",
                gep_model_fps(model));
    for (int32_t k = 0; gep_model_label(model, k); k++) {
        text_put(out, k ? "," : "");
        quote_csv(out, gep_model_label(model, k));
    }
    for (size_t i = 0; i < s->frames * labels; i++)
        text_format(out, "%s%.6f", i % labels ? "," : "\n", s->probs[i]);
    text_put(out, "\n");
}

static gep_status print_frames(invocation *in, size_t count, uint64_t seed) {
    double noise = 0.25;
    int32_t forgotten = -1;
    gep_simulation *s = NULL;
    TRY(flags_number(&in->flags, "noise", 0, 0.95, &noise, &in->error));
    if (option(in, "forget"))
        TRY(cli_find_label(in, option(in, "forget"), &forgotten));
    TRY(gep_simulate(in->model, count, noise, forgotten, seed, &s, &in->error));
    text out = {0};
    for (size_t t = 0; t < s->frames; t++)
        text_format(&out, "%s\n", gep_model_label(in->model, s->truth[t]));
    gep_status status =
        option(in, "truth") ? file_write(option(in, "truth"), &out, &in->error) : GEP_OK;
    text_clear(&out);
    if (!status) {
        write_frames(in->model, s, &out);
        status = cli_output(in, &out);
    }
    gep_simulation_free(s);
    text_free(&out);
    return status;
}

static gep_status run(invocation *in) {
    double count = 1, seed = 1;
    TRY(flags_number(&in->flags, "count", 1, 1e9, &count, &in->error));
    TRY(flags_number(&in->flags, "seed", 0, 1e15, &seed, &in->error));
    return (option(in, "frames") ? print_frames : print_sentences)(in, (size_t)count,
                                                                   (uint64_t)seed);
}

const command sample_command = {
    "sample",
    "--model FILE [OPTION...]",
    "Draw sentences from a model, or simulate a classifier that watches them",
    0,
    0,
    FLAGS(MODEL_FLAG, {"count", "N", "how many (1)"},
          {"seed", "N", "the same seed gives the same output (1)"},
          {"frames", NULL, "print simulated probabilities as CSV"},
          {"noise", "P", "with --frames: the share of frames that are wrong (0.25)"},
          {"forget", "LABEL", "with --frames: the person leaves this step out"},
          {"truth", "FILE", "with --frames: save each frame's label"}, JSON_FLAG),
    USES_MODEL,
    run};
