/* gep_evaluate(): a model and its baselines over some videos. */
#include "base/progress.h"
#include "eval/baseline.h"
#include "eval/videos.h"
#include "formats/truth_files.h"
#include "model/simulate.h"
#include "present/figure.h"
#include "present/scorecard.h"

#include <gep/learn.h>

enum { DECODERS = 1 + BASELINES, DRAWN_ACTIVITIES = 200 };

static const char *const keys[DECODERS] = {"gep", "argmax", "average", "hmm_viterbi", "hmm_fb"};
static const char *const titles[] = {"gep", "argmax", "moving average", "HMM"};

typedef struct {
    gep_evaluation result;
    text json, table, svg;
} report;

typedef struct {
    const gep_model *model;
    const gep_dataset *videos;
    const gep_progress *progress;
    gep_error *error;
    int_array others;
    dataset train;
    span_array drawn[DRAWN_ACTIVITIES];
    const char *fitted_on;
    baseline baseline;
    gep_decoder *decoder;
    tally tallies[DECODERS];
    anticipation anticipation;
    time_left_tally time_left;
    const dataset *known; /* the videos that the baselines are fitted on */
    mistake_tally check;
    figure figure;
} evaluation;

/* With no other videos, the baselines count their transitions in activities drawn from the model.
 */
static gep_status draw_training(evaluation *e) {
    int_array frames = {0};
    uint64_t seed = 1;
    gep_status status = GEP_OK;
    for (size_t i = 0; !status && i < DRAWN_ACTIVITIES; i++, frames.count = 0) {
        status = simulate_activity(e->model, -1, &seed, &frames, e->error);
        if (!status && !(spans_of(frames.at, frames.count, -1, &e->drawn[i]) &&
                         array_push(&e->train, (example){"", &e->drawn[i]})))
            status = FAIL_MEMORY(e->error);
    }
    array_free(&frames);
    e->fitted_on = "activities drawn from the model, and not tuned";
    return status;
}

static gep_status add_others(evaluation *e, bool with_scores) {
    const gep_dataset *v = e->videos;
    gep_status status = GEP_OK;
    dataset_free(&e->train);
    frame_layout layout = videos_layout(v);
    for (size_t i = 0; !status && i < e->others.count; i++) {
        gep_frames frames = {0};
        if (with_scores)
            status =
                videos_load_scores(v, v->truth.videos.at[e->others.at[i]].name, &frames, e->error);
        if (!status)
            status = dataset_add(&e->train, &v->truth, e->others.at[i],
                                 with_scores ? &frames : NULL, &layout, e->error);
        frames_clear(&frames);
    }
    return status;
}

static gep_status load_training(evaluation *e) {
    const gep_dataset *v = e->videos;
    e->train =
        (dataset){.labels = &v->labels, .background = v->data.background, .fps = v->data.fps};
    if (v->train_path)
        TRY(truth_select(&v->truth, v->train_path, &e->others, e->error));
    for (int32_t number = 0; !v->train_path && (size_t)number < v->truth.videos.count; number++) {
        size_t i = 0;
        while (i < v->chosen.count && v->chosen.at[i] != number)
            i++;
        if (i == v->chosen.count && !array_push(&e->others, number))
            return FAIL_MEMORY(e->error);
    }
    if (!e->others.count)
        return draw_training(e);
    e->fitted_on = "the other videos, and tuned on them";
    gep_status status = v->scores_path ? add_others(e, true) : GEP_ERROR_IO;
    if (status != GEP_ERROR_IO)
        return status;
    e->fitted_on = "the other videos, and not tuned, as some have no probabilities";
    return add_others(e, false);
}

static gep_status score_video(evaluation *e, size_t index) {
    const example *one = &e->videos->data.at[index];
    track said[DECODERS] = {0};
    bool ok = true;
    for (int i = 0; i < DECODERS; i++)
        ok = ok && track_init(&said[i], one->frames, e->tallies->horizon) &&
             (!i || baseline_run(&e->baseline, (baseline_kind)(i - 1), one, &said[i]));
    gep_status status = ok ? track_decode(e->decoder, one, said, e->error) : FAIL_MEMORY(e->error);
    if (!status && (!anticipation_add(&e->anticipation, &e->videos->data, one, said) ||
                    !time_left_add(&e->time_left, e->known, &e->videos->data, one, said)))
        status = FAIL_MEMORY(e->error);
    if (!status && index < FIGURE_VIDEOS)
        figure_timelines(&e->figure, one, said[1 + BASELINE_ARGMAX].current, said->current,
                         said->final);
    for (int i = 0; i < DECODERS; i++) {
        if (!status && !tally_add(&e->tallies[i], one->spans, &said[i]))
            status = FAIL_MEMORY(e->error);
        track_free(&said[i]);
    }
    return status;
}

static gep_status score_frames(evaluation *e, const gep_dataset *training, text *svg) {
    const dataset *d = &e->videos->data;
    size_t horizon = model_horizon(e->model);
    TRY(progress_report(e->progress, "fitting the baselines", 0, e->error));
    e->fitted_on = training && training->data.at->probs ? "the training videos, and tuned on them"
                                                        : "the training videos, and not tuned";
    if (!training)
        TRY(load_training(e));
    TRY(example_decoder(e->model, &e->decoder, e->error));
    e->known = training ? &training->data : &e->train;
    bool ok = baseline_fit(&e->baseline, e->known, horizon);
    for (int i = 0; i < DECODERS; i++)
        ok = ok && tally_init(&e->tallies[i], d->labels->count, d->background, horizon);
    if (!ok)
        return FAIL_MEMORY(e->error);
    figure_begin(&e->figure, d);
    for (size_t i = 0; i < d->count; i++) {
        TRY(progress_report(e->progress, "scoring", (double)i / (double)d->count, e->error));
        TRY(score_video(e, i));
    }
    figure_confusions(&e->figure, e->tallies);
    figure_horizon(&e->figure, e->tallies, titles, COUNT_OF(titles));
    figure_anticipation(&e->figure, e->tallies, &e->anticipation);
    figure_end(&e->figure, svg);
    return GEP_OK;
}

static gep_status check_labels(const gep_model *model, const gep_dataset *d, gep_error *error) {
    TRY(videos_check_finished(d, error));
    if (d->data.at[0].probs && !d->data.timed)
        return FAIL(error, GEP_ERROR_USAGE,
                    "transcripts have no times to match --probs; give per-frame labels or a table "
                    "of segments");
    return names_equal(&model->labels, &d->labels)
               ? GEP_OK
               : FAIL(error, GEP_ERROR_USAGE,
                      "the data set has other labels; make it with this model");
}

static gep_status evaluate(evaluation *e, const gep_dataset *training, report *out) {
    const dataset *d = &e->videos->data;
    TRY(check_labels(e->model, e->videos, e->error));
    if (training)
        TRY(check_labels(e->model, training, e->error));
    scorecard card = {.tallies = e->tallies,
                      .keys = keys,
                      .count = d->at->probs ? DECODERS : 0,
                      .anticipation = &e->anticipation,
                      .time_left = &e->time_left,
                      .fps = d->fps,
                      .labels = d->labels};
    TRY(evaluate_sequences(e->model, d, &card.actions, e->error));
    if (card.count)
        TRY(score_frames(e, training, &out->svg));
    if (card.count && model_requires_steps(e->model)) {
        TRY(mistake_tally_add(&e->check, e->model, d, e->known, e->progress, e->error));
        card.check = &e->check;
    }
    scorecard_write(&card, &out->json, &out->table);
    if (card.count)
        text_format(
            &out->table,
            "Baselines are counted from %s: window %zu frames, HMM scale %.3g and steady %g\n",
            e->fitted_on, e->baseline.window, e->baseline.scale, e->baseline.steady);
    out->result =
        (gep_evaluation){.json = out->json.at, .table = out->table.at, .svg = out->svg.at};
    return out->json.failed || out->table.failed || out->svg.failed ? FAIL_MEMORY(e->error)
                                                                    : GEP_OK;
}

gep_status gep_evaluate(const gep_model *model, const gep_dataset *videos,
                        const gep_dataset *training, const gep_progress *progress,
                        gep_evaluation **out, gep_error *error) {
    evaluation e = {.model = model, .videos = videos, .progress = progress, .error = error};
    report *made = NEW(report, 1);
    gep_status status = made ? evaluate(&e, training, made) : FAIL_MEMORY(error);
    for (int i = 0; i < DECODERS; i++)
        tally_free(&e.tallies[i]);
    for (int i = 0; i < DRAWN_ACTIVITIES; i++)
        array_free(&e.drawn[i]);
    text_free(&e.figure.body);
    array_free(&e.anticipation.waits);
    mistake_tally_free(&e.check);
    gep_decoder_free(e.decoder);
    baseline_free(&e.baseline);
    dataset_free(&e.train);
    array_free(&e.others);
    if (status)
        gep_evaluation_free((gep_evaluation *)made);
    *out = status ? NULL : &made->result;
    return status;
}

void gep_evaluation_free(gep_evaluation *result) {
    report *r = (report *)result;
    if (!r)
        return;
    text_free(&r->json);
    text_free(&r->table);
    text_free(&r->svg);
    free(r);
}
