/* gep_diagnose(): what was read of some recordings, and what in them looks wrong. */
#include "base/fail.h"
#include "base/file.h"
#include "base/numeric.h"
#include "eval/evaluate.h"
#include "model/input.h"
#include "present/column_order.h"

#include <gep/decode.h>

/* A frame's values are not normalised if their sum is this far from 1. */
static const double sum_tolerance = 0.1;
/* A label fires if it ever has this probability. */
static const double least_fired = 0.01;
/* Steps are far from what the model expects if they differ from it by this factor. */
static const double far_factor = 2.2, rate_factor = 1.15;

/* Fewer may differ so much by chance. */
enum { LEAST_TIMED_STEPS = 4 };

typedef struct {
    const gep_model *model;
    dataset data; /* the recordings that could be read, as probabilities */
    double frames, flat, unnormalised, like_probabilities;
    bool guessed; /* some recording's columns have no names */
    text *out;
    text findings;
    size_t count;
} doctor;

static text *add_finding(doctor *d) {
    text_put(&d->findings, d->count++ ? "\n- " : "- ");
    return &d->findings;
}

static double fps_of(const doctor *d, const gep_frames *frames) {
    return frames->fps > 0 ? frames->fps : gep_model_fps(d->model);
}

static gep_status convert(doctor *d, gep_frames *frames, double *row, gep_error *error) {
    frame_layout layout = input_layout(d->model, &d->model->settings);
    size_t labels = frames->width;
    for (size_t f = 0; f < frames->count; f++) {
        float *values = frames->values.at + f * labels;
        double sum = 0, least = 0;
        for (size_t k = 0; k < labels; k++) {
            sum += values[k];
            least = fmin(least, values[k]);
        }
        TRY(input_convert(&layout, "a frame", values, labels, row, error));
        d->frames++;
        d->flat += input_is_flat(row, labels);
        d->unnormalised += fabs(sum - 1) > sum_tolerance && fabs(sum / 100 - 1) > sum_tolerance;
        d->like_probabilities += least == 0 && fabs(sum - 1) < sum_tolerance / 10;
        for (size_t k = 0; k < labels; k++)
            values[k] = (float)row[k];
    }
    return GEP_OK;
}

static void describe(doctor *d, const char *path, const gep_frames *frames) {
    const gep_model *model = d->model;
    text_format(d->out, "%s: %s, %zu frames at %.3g fps (%s), %s, read as %s\n", path, frames->form,
                frames->count, fps_of(d, frames), frames->fps > 0 ? "by its times" : "the model's",
                frames->by_name ? "labels by name" : "columns in the model's order",
                settings_input_name(model->settings.input));
    d->guessed |= !frames->by_name && !model->names_columns;
    double ratio = fps_of(d, frames) / gep_model_fps(model);
    if (ratio > rate_factor || ratio < 1 / rate_factor)
        text_format(add_finding(d),
                    "%s has %.3g frames a second, and the model %g. Decoding follows the times; to "
                    "learn from it, pass --fps %.3g.",
                    path, frames->fps, gep_model_fps(model), frames->fps);
}

/* A recording that is refused is a finding, since the refusal says what to do. */
static bool read_recording(doctor *d, const char *path, const char *chosen, const char *select) {
    gep_frames *frames = NULL;
    gep_error error;
    double *row = NEW(double, d->model->labels.count);
    gep_status status =
        row ? gep_frames_load_selected(path, chosen, select, d->model, &frames, &error)
            : GEP_ERROR_MEMORY;
    if (!status) {
        describe(d, path, frames);
        if ((status = convert(d, frames, row, &error)))
            error_prefix(&error, "%s", path);
    }
    if (status && status != GEP_ERROR_MEMORY)
        text_format(add_finding(d), "%s.", error.message);
    if (!status &&
        !array_push(&d->data,
                    (example){.name = path, .frames = frames->count, .probs = frames->values.at}))
        status = GEP_ERROR_MEMORY;
    if (!status) {
        d->data.fps = fps_of(d, frames);
        frames->values.at = NULL;
    }
    gep_frames_free(frames);
    free(row);
    return status != GEP_ERROR_MEMORY;
}

/* Returns whether the scores are fit to be judged further. */
static bool judge_scores(doctor *d) {
    input_kind kind = d->model->settings.input;
    size_t before = d->count;
    if (kind == INPUT_LOGITS && d->like_probabilities > FLAT_SHARE * d->frames)
        text_put(add_finding(d),
                 "The scores sum to 1, and are read as logits. Pass --input probs.");
    else if (d->flat > FLAT_SHARE * d->frames)
        text_put(add_finding(d), "The scores are too flat to decode, as similarities are. Pass "
                                 "--input scores, or let gep learn find their %temperature.");
    else if (kind == INPUT_PROBS && d->model->settings.temperature == 1 &&
             2 * d->unnormalised > d->frames)
        text_put(add_finding(d),
                 "The scores do not sum to 1, and are scaled to do so. If each is a sigmoid of its "
                 "own, pass --input sigmoids; if they are similarities, --input scores.");
    return d->count == before;
}

static bool is_required(const gep_model *model, int32_t label) {
    bool required = true;
    for (const plan *p = model->plans.at; p < array_end(&model->plans); p++)
        required &= plan_step_of(p, label) >= 0 && steps_have(&p->required, plan_step_of(p, label));
    return required;
}

static bool ever_fires(const doctor *d, size_t label) {
    for (const example *e = d->data.at; e < array_end(&d->data); e++)
        for (size_t f = 0; f < e->frames; f++)
            if (e->probs[f * d->model->labels.count + label] >= least_fired)
                return true;
    return false;
}

static void judge_labels(doctor *d) {
    for (size_t k = 0; k < d->model->labels.count; k++)
        if (is_required(d->model, (int32_t)k) && !ever_fires(d, k))
            text_format(add_finding(d),
                        "The step '%s' never fires. Unless it was left out, the classifier is "
                        "blind to it: make it optional, or a %%wait.",
                        d->model->labels.at[k]);
}

/* How the steps that are parsed compare with their stated durations. */
typedef struct {
    double found, stated; /* seconds */
    size_t steps;
} pace;

static gep_status add_pace(const doctor *d, gep_decoder *decoder, const example *e, pace *p,
                           gep_error *error) {
    const gep_model *model = d->model;
    track said;
    gep_status status = track_init(&said, e->frames, model_horizon(model))
                            ? track_decode(decoder, e, &said, error)
                            : FAIL_MEMORY(error);
    for (const scored_segment *s = said.segments.at; !status && s < array_end(&said.segments);
         s++) {
        int32_t label = s->segment.label;
        if (label < 0 || label == model->background || model->durations[label].mean == 0)
            continue;
        p->found += (double)(s->segment.end - s->segment.start) / gep_model_fps(model);
        p->steps++;
        p->stated += model->durations[label].mean;
    }
    track_free(&said);
    return status;
}

/* The seconds of the quickest goal's required steps. */
static double least_seconds(const gep_model *model) {
    double least = INFINITY;
    for (const plan *p = model->plans.at; p < array_end(&model->plans); p++) {
        double seconds = 0;
        for (int32_t i = 0; (size_t)i < p->count; i++)
            seconds += steps_have(&p->required, i) ? model->durations[p->at[i].label].mean : 0;
        least = fmin(least, seconds);
    }
    return least;
}

/* Steps that are much too short are not parsed at all, so the whole length is judged too. */
static gep_status judge_pace(doctor *d, gep_error *error) {
    const gep_model *model = d->model;
    double fps = gep_model_fps(model),
           whole = d->frames / (double)d->data.count / fps / least_seconds(model);
    if (!model->any_timed || d->data.fps != fps)
        return GEP_OK;
    gep_decoder *decoder = NULL;
    pace p = {0};
    gep_status status = example_decoder(model, &decoder, error);
    for (size_t v = 0; !status && v < d->data.count; v++)
        status = add_pace(d, decoder, &d->data.at[v], &p, error);
    gep_decoder_free(decoder);
    double ratio = whole < 1 / far_factor         ? whole
                   : p.steps >= LEAST_TIMED_STEPS ? p.found / p.stated
                                                  : 1;
    if (!status && (ratio > far_factor || ratio < 1 / far_factor))
        text_format(add_finding(d),
                    "The steps take about %.2g times as long as the model expects. If the rate is "
                    "not %g frames a second, pass --fps; else correct %%duration.",
                    ratio, fps);
    return status;
}

static gep_status judge(doctor *d, gep_error *error) {
    if (d->guessed)
        text_put(add_finding(d), "Neither the model nor the recording names the columns, so their "
                                 "order is a guess. State it with %labels or --labels.");
    if (!d->data.count || !judge_scores(d))
        return GEP_OK;
    const char *order = NULL;
    TRY(column_order_find(d->model, &d->data, &order, error));
    if (order) {
        text_format(add_finding(d),
                    "The recordings fit the plan much better if their columns are %s. Give that "
                    "order in %%labels or --labels.",
                    order);
    }
    judge_labels(d);
    return order ? GEP_OK : judge_pace(d, error);
}

gep_status gep_diagnose(const gep_model *model, const char *const *paths, size_t count,
                        const char *chosen, const char *select, gep_bytes *out, size_t *findings,
                        gep_error *error) {
    text read = {0};
    doctor d = {.model = model, .data = {&model->labels, model->background}, .out = &read};
    gep_status status = GEP_OK;
    for (size_t i = 0; !status && i < count; i++)
        status = read_recording(&d, paths[i], chosen, select) ? GEP_OK : FAIL_MEMORY(error);
    if (!status)
        status = judge(&d, error);
    text_format(&read, "%s\n", d.count ? text_string(&d.findings) : "Nothing looks wrong.");
    for (char *line, *cursor = read.at; !read.failed && (line = line_take(&cursor));) {
        utf8_sanitize(line);
        text_format(out, "%s\n", line);
    }
    *findings = d.count;
    if (!status && (out->failed || read.failed || d.findings.failed))
        status = FAIL_MEMORY(error);
    dataset_free(&d.data);
    text_free(&d.findings);
    text_free(&read);
    return status;
}
