/* gep eval */
#include "clients/cli/figure.h"
#include "clients/cli/json.h"
#include "clients/cli/scorecard.h"
#include "clients/cli/videos.h"
#include "eval/baseline.h"
#include "formats/file.h"
#include "formats/truth_files.h"
#include "model/simulate.h"

enum { DECODERS = 1 + BASELINES, DRAWN_ACTIVITIES = 200 };

static const char *const keys[DECODERS] = {"gep", "argmax", "average", "hmm_viterbi", "hmm_fb"};
static const char *const titles[] = {"gep", "argmax", "moving average", "HMM"};

typedef struct {
    invocation *in;
    videos videos;
    int_array others;
    dataset train;
    span_array drawn[DRAWN_ACTIVITIES];
    const char *fitted_on;
    baseline baseline;
    gep_decoder *decoder;
    tally tallies[DECODERS];
    foresight foresight;
    figure figure;
} evaluation;

/* With no other videos, the baselines count their transitions in activities drawn from the model.
 */
static gep_status draw_training(evaluation *e) {
    int_array frames = {0};
    uint64_t seed = 1;
    gep_status status = GEP_OK;
    for (size_t i = 0; !status && i < DRAWN_ACTIVITIES; i++, frames.count = 0) {
        status = simulate_activity(e->in->model, -1, &seed, &frames, &e->in->error);
        if (!status && !(spans_of(frames.at, frames.count, -1, &e->drawn[i]) &&
                         array_push(&e->train, (example){"", &e->drawn[i]})))
            status = FAIL_MEMORY(&e->in->error);
    }
    array_free(&frames);
    e->fitted_on = "activities drawn from the model, and not tuned";
    return status;
}

static gep_status load_training(evaluation *e) {
    invocation *in = e->in;
    const videos *v = &e->videos;
    dataset empty = e->train =
        (dataset){.labels = &v->labels, .background = v->data.background, .fps = v->data.fps};
    if (option(in, "train"))
        TRY(truth_select(&v->truth, option(in, "train"), &e->others, &in->error));
    for (int32_t number = 0; !option(in, "train") && (size_t)number < v->truth.videos.count;
         number++) {
        size_t i = 0;
        while (i < v->chosen.count && v->chosen.at[i] != number)
            i++;
        if (i == v->chosen.count && !array_push(&e->others, number))
            return FAIL_MEMORY(&in->error);
    }
    if (!e->others.count)
        return draw_training(e);
    e->fitted_on = "the other videos, and tuned on them";
    gep_status status = dataset_load(&e->train, &v->truth, &e->others, option(in, "probs"),
                                     in->options->values.input, &in->error);
    if (status != GEP_ERROR_IO)
        return status;
    dataset_free(&e->train);
    e->train = empty;
    e->fitted_on = "the other videos, and not tuned, as some have no probabilities";
    return dataset_load(&e->train, &v->truth, &e->others, NULL, INPUT_PROBS, &in->error);
}

static gep_status score_video(evaluation *e, size_t index) {
    const example *one = &e->videos.data.at[index];
    track said[DECODERS] = {0};
    bool ok = true;
    for (int i = 0; i < DECODERS; i++)
        ok = ok && track_init(&said[i], one->frames, e->tallies->horizon) &&
             (!i || baseline_run(&e->baseline, (baseline_kind)(i - 1), one, &said[i]));
    gep_status status =
        ok ? track_decode(e->decoder, one, said, &e->in->error) : FAIL_MEMORY(&e->in->error);
    if (!status && !foresight_add(&e->foresight, &e->videos.data, one, said))
        status = FAIL_MEMORY(&e->in->error);
    if (!status && index < FIGURE_VIDEOS)
        figure_timelines(&e->figure, one, &said[1 + BASELINE_ARGMAX], said);
    for (int i = 0; i < DECODERS; i++) {
        if (!status && !tally_add(&e->tallies[i], one->spans, &said[i]))
            status = FAIL_MEMORY(&e->in->error);
        track_free(&said[i]);
    }
    return status;
}

static gep_status score_frames(evaluation *e) {
    invocation *in = e->in;
    const dataset *d = &e->videos.data;
    size_t horizon = model_horizon(in->model);
    TRY(load_training(e));
    TRY(example_decoder(in->model, &e->decoder, &in->error));
    bool ok = baseline_fit(&e->baseline, &e->train, horizon);
    for (int i = 0; i < DECODERS; i++)
        ok = ok && tally_init(&e->tallies[i], d->labels->count, d->background, horizon);
    if (!ok)
        return FAIL_MEMORY(&in->error);
    figure_begin(&e->figure, d);
    for (size_t i = 0; i < d->count; i++)
        TRY(score_video(e, i));
    if (!option(in, "svg"))
        return GEP_OK;
    text document = {0};
    figure_confusions(&e->figure, e->tallies);
    figure_horizon(&e->figure, e->tallies, titles, COUNT_OF(titles));
    figure_foresight(&e->figure, e->tallies, &e->foresight);
    figure_end(&e->figure, &document);
    gep_status status = file_write(option(in, "svg"), &document, &in->error);
    text_free(&document);
    return status;
}

static gep_status evaluate(evaluation *e) {
    invocation *in = e->in;
    size_t count = option(in, "probs") ? DECODERS : 0;
    if (!count && option(in, "svg"))
        return FAIL(&in->error, GEP_ERROR_USAGE, "--svg draws frames, so it needs --probs");
    TRY(videos_load(in, &e->videos));
    sequence_tally actions = {0};
    TRY(evaluate_sequences(in->model, &e->videos.data, &actions, &in->error));
    if (count)
        TRY(score_frames(e));
    json_t *card = scorecard_json(&actions, e->tallies, keys, count, e->videos.data.fps);
    if (count)
        scorecard_add_foresight(card, keys[0], &e->foresight, e->videos.data.fps);
    if (in->json || !card)
        return json_print(card, &in->error);
    scorecard_print(card, keys, count);
    if (count)
        printf("Baselines are counted from %s: window %zu frames, HMM scale %.3g and steady %g\n",
               e->fitted_on, e->baseline.window, e->baseline.scale, e->baseline.steady);
    json_decref(card);
    return GEP_OK;
}

static gep_status run(invocation *in) {
    evaluation e = {.in = in};
    gep_status status = evaluate(&e);
    for (int i = 0; i < DECODERS; i++)
        tally_free(&e.tallies[i]);
    for (int i = 0; i < DRAWN_ACTIVITIES; i++)
        array_free(&e.drawn[i]);
    text_free(&e.figure.body);
    array_free(&e.foresight.waits);
    gep_decoder_free(e.decoder);
    baseline_free(&e.baseline);
    dataset_free(&e.train);
    array_free(&e.others);
    videos_free(&e.videos);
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
