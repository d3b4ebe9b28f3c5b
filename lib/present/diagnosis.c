/* gep_diagnose(): what was read of some recordings, and what in them looks wrong. */
#include "base/fail.h"
#include "base/file.h"
#include "base/numeric.h"
#include "model/input.h"
#include "present/column_order.h"
#include "present/coverage.h"
#include "present/pace.h"

#include <gep/decode.h>

/* A frame's values are not normalised if their sum is this far from 1. */
static const double sum_tolerance = 0.1;
/* A label fires if it ever has the first probability. A column that stays under the second is dead:
 * a classifier that can see an action gives it more than that now and then. */
static const double least_fired = 0.01, least_alive = 1e-5;
/* A label is usual if this share of performances have it. */
static const double usual_share = 0.6;
/* The chance that an action which is done fires, in scores and in bare choices. */
static const double fires_in_scores = 0.8, fires_in_choices = 0.5;
/* Silence is suspicious if it is less likely than this. */
static const double suspicious_chance = 0.05;
/* A stretch must gain this share of a usual step's frames. */
static const double change_cost = 0.05;
/* A wrong order or rate is a finding if it makes the recordings so many times likelier than they
 * are with nothing wrong. A wrong rate is the commoner. From the last figure on, either is a doubt.
 */
static const double order_odds = 100, rate_odds = 12, doubt_odds = 2;

typedef struct {
    const gep_model *model;
    dataset data;       /* the recordings that could be read, as probabilities */
    double_array rates; /* of each */
    double frames, flat, unnormalised, like_probabilities, bare_choices;
    bool guessed; /* some recording's columns have no names */
    expectation expected;
    stretch_array stretches; /* of all the recordings */
    double coverage;         /* the sum of the recordings' */
    text *out;
    text findings;
    size_t count;
} diagnosis;

static text *add_finding(diagnosis *d) {
    text_put(&d->findings, d->count++ ? "\n- " : "- ");
    return &d->findings;
}

static double fps_of(const diagnosis *d, const gep_frames *frames) {
    return frames->fps > 0 ? frames->fps : gep_model_fps(d->model);
}

static gep_status convert(diagnosis *d, gep_frames *frames, double *row, gep_error *error) {
    frame_layout layout = input_layout(d->model, &d->model->settings);
    size_t labels = frames->width;
    for (size_t f = 0; f < frames->count; f++) {
        float *values = frames->values.at + f * labels;
        double sum = 0, least = 0;
        for (size_t k = 0; k < labels; k++) {
            sum += values[k];
            least = fmin(least, values[k]);
        }
        char field[40];
        string_format(field, sizeof field, "frame %zu", f);
        TRY(input_convert(&layout, field, values, labels, row, error));
        d->frames++;
        d->bare_choices += row[argmax(row, labels)] == 1;
        d->flat += input_is_flat(row, labels);
        d->unnormalised += fabs(sum - 1) > sum_tolerance && fabs(sum / 100 - 1) > sum_tolerance;
        d->like_probabilities += least == 0 && fabs(sum - 1) < sum_tolerance / 10;
        for (size_t k = 0; k < labels; k++)
            values[k] = (float)row[k];
    }
    return GEP_OK;
}

static void describe(diagnosis *d, const char *path, const gep_frames *frames) {
    const gep_model *model = d->model;
    text_format(d->out, "%s: %s, %zu frames at %.3g fps (%s), %zu %s, read as %s\n", path,
                frames->form, frames->count, fps_of(d, frames),
                frames->fps > 0 ? "by its times" : "the model's", frames->width,
                frames->by_name ? "labels by name" : "columns in the model's order",
                settings_input_name(model->settings.input));
    d->guessed |= !frames->by_name && !model->names_columns;
    if (gep_frames_warning(frames))
        text_format(add_finding(d), "%s.", gep_frames_warning(frames));
}

/* A recording that is refused is a finding, since the refusal says what to do. */
static bool read_recording(diagnosis *d, const char *path, const char *chosen, const char *select) {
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
    example read = {.name = path};
    if (!status && !(array_push(&d->rates, fps_of(d, frames)) && array_push(&d->data, read)))
        status = GEP_ERROR_MEMORY;
    if (!status) {
        array_last(&d->data).frames = frames->count;
        array_last(&d->data).probs = frames->values.at;
        frames->values.at = NULL;
    }
    gep_frames_free(frames);
    free(row);
    return status != GEP_ERROR_MEMORY;
}

/* Returns whether the scores are fit to be judged further. */
static bool judge_scores(diagnosis *d) {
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

/* By label: the most probability that it has in any frame. NULL when memory runs out. */
static double *find_peaks(const diagnosis *d) {
    size_t labels = d->model->labels.count;
    double *peaks = NEW(double, labels);
    for (const example *e = d->data.at; peaks && e < array_end(&d->data); e++)
        for (size_t f = 0; f < e->frames; f++)
            for (size_t k = 0; k < labels; k++)
                peaks[k] = fmax(peaks[k], e->probs[f * labels + k]);
    return peaks;
}

/* Whether the usual steps, apart from a silent one, fire as they do in a whole performance. */
static bool do_others_fire(const diagnosis *d, const double *peaks) {
    double usual = 0, fired = 0;
    for (size_t k = 0; k < d->model->labels.count; k++) {
        if (d->expected.occurs[k] < usual_share)
            continue;
        usual++;
        fired += peaks[k] >= least_fired;
    }
    return fired >= fires_in_scores * (usual - 1);
}

/* In a recording or two, a step may just have been left out or missed, or lie outside a clip. That
 * is only mentioned. */
static void judge_labels(diagnosis *d, const double *peaks) {
    bool are_choices = d->bare_choices > FLAT_SHARE * d->frames;
    double fires = are_choices ? fires_in_choices : fires_in_scores;
    bool others_fire = do_others_fire(d, peaks);
    size_t mentioned = 0;
    for (size_t k = 0; k < d->model->labels.count; k++) {
        double occurs = d->expected.occurs[k], peak = occurs < usual_share ? 1 : peaks[k];
        if (peak >= least_fired)
            continue;
        bool is_dead = peak < least_alive && !are_choices;
        if ((is_dead && others_fire) || pow(1 - occurs * fires, d->coverage) < suspicious_chance)
            text_format(add_finding(d),
                        "The step '%s' never fires. Unless it was left out, the classifier is "
                        "blind to it: make it optional, or a %%wait.",
                        d->model->labels.at[k]);
        else
            text_format(d->out, "%s '%s'", mentioned++ ? "," : "Not seen:", d->model->labels.at[k]);
    }
    if (mentioned)
        text_put(d->out, ". More recordings would show whether the classifier is blind there.\n");
}

/* The rate may be wrong, so a usual step is reckoned both from the model and from the recording's
 * length. A long recording may be many performances, so that counts only half. */
static bool add_stretches(diagnosis *d, size_t index) {
    stretch_array *all = &d->stretches;
    const example *e = &d->data.at[index];
    double fps = d->rates.at[index], by_length = (double)e->frames / fmax(d->expected.actions, 1);
    double step = fmin(by_length, sqrt(by_length * d->model->step_seconds * fps));
    size_t first = all->count;
    if (!stretches_find(e, d->model->labels.count, fps, change_cost * step, all))
        return false;
    d->coverage +=
        all->count > first ? coverage_of(&d->expected, all->at + first, array_end(all)) : 0;
    return true;
}

/* Returns false when memory runs out. */
static bool judge_columns(diagnosis *d) {
    text order = {0};
    double log_odds = 0;
    bool ok = column_order_weigh(&d->expected, &d->stretches, d->coverage, &log_odds, &order);
    if (ok && log_odds > log(order_odds))
        text_format(add_finding(d),
                    "The recordings fit the plan much better with their columns %s. Give the "
                    "classifier's own order in %%labels or --labels.",
                    order.at);
    else if (ok && log_odds > log(doubt_odds))
        text_format(d->out,
                    "In doubt: the recordings fit the plan better with their columns %s, but may "
                    "just depart from it. Check %%labels or --labels, or give more recordings.\n",
                    order.at);
    text_free(&order);
    return ok;
}

static gep_status judge_pace(diagnosis *d, gep_error *error) {
    if (!d->model->any_timed) {
        text_put(d->out, "Not checked: the rate, since the model states no durations.\n");
        return GEP_OK;
    }
    pace found;
    TRY(pace_find(&d->expected, &d->data, d->rates.at, d->coverage, &found, error));
    double fps = d->rates.at[0];
    if (found.log_odds > log(rate_odds))
        text_format(
            add_finding(d),
            "The steps take about %.2g times as long as the model expects. If the rate is "
            "not %.3g frames a second, pass --fps (%.3g would fit); else correct %%duration.",
            found.ratio, fps, found.ratio * fps);
    else if (found.log_odds > log(doubt_odds))
        text_format(d->out,
                    "In doubt: the steps take about %.2g times as long as the model expects, as a "
                    "person's may. Check that --fps is %.3g, or give more recordings.\n",
                    found.ratio, fps);
    return GEP_OK;
}

/* With the columns in a wrong order, all else would look wrong too. */
static gep_status judge_steps(diagnosis *d, gep_error *error) {
    size_t before = d->count;
    TRY(expectation_find(d->model, &d->expected, error));
    for (size_t i = 0; i < d->data.count; i++)
        if (!add_stretches(d, i))
            return FAIL_MEMORY(error);
    if (!judge_columns(d))
        return FAIL_MEMORY(error);
    if (d->count > before)
        return GEP_OK;
    if (2 * d->coverage < (double)d->data.count)
        text_put(d->out, "Few of the plan's steps show, as in a short clip. Whole performances are "
                         "checked better.\n");
    TRY(judge_pace(d, error));
    double *peaks = find_peaks(d);
    if (!peaks)
        return FAIL_MEMORY(error);
    judge_labels(d, peaks);
    free(peaks);
    return GEP_OK;
}

static gep_status judge(diagnosis *d, gep_error *error) {
    if (d->guessed)
        text_put(add_finding(d), "Neither the model nor the recording names the columns, so their "
                                 "order is a guess. State it with %labels or --labels.");
    return d->data.count && judge_scores(d) ? judge_steps(d, error) : GEP_OK;
}

gep_status gep_diagnose(const gep_model *model, const char *const *paths, size_t count,
                        const char *chosen, const char *select, gep_bytes *out, size_t *findings,
                        gep_error *error) {
    text read = {0};
    diagnosis d = {.model = model, .data = {&model->labels, model->background}, .out = &read};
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
    array_free(&d.rates);
    array_free(&d.stretches);
    expectation_free(&d.expected);
    text_free(&d.findings);
    text_free(&read);
    return status;
}
