/* gep_dataset: gathering the truth and the scores. */
#include "eval/videos.h"

#include "base/fail.h"
#include "base/file.h"
#include "base/quote.h"
#include "eval/alignment.h"
#include "formats/labels.h"
#include "formats/truth_files.h"
#include "formats/truth_forms.h"
#include "model/model.h"

#include <math.h>
#include <stdio.h>
#include <unistd.h>

/* Labels are no labels if this share of so many segments has one of its own. */
static const double suspicious_share = 0.8;
/* A rate by the times of scores may be off by this factor, for frames that were lost. */
static const double rate_tolerance = 1.5;
enum { JUDGED_SEGMENTS = 30, JUDGED_IN_SEVERAL = 10, SEVERAL_VIDEOS = 3 };

static gep_status keep(gep_dataset *d, const char *string, const char **out, gep_error *error) {
    *out = string ? names_keep(&d->strings, string) : NULL;
    return string && !*out ? FAIL_MEMORY(error) : GEP_OK;
}

static gep_status describe(gep_dataset *d, const gep_model *model, const gep_options *options,
                           gep_error *error) {
    const settings *s = model ? &model->settings : &options->values;
    label_reading how = {.encoding = &d->encoding};
    TRY(keep(d, options->encoding, &d->encoding.stated, error));
    if (model && !names_copy(&d->labels, &model->labels))
        return FAIL_MEMORY(error);
    if (!model && options->labels)
        TRY(labels_load(options->labels, &how, &d->labels, error));
    d->of_model = model != NULL;
    d->input = s->input;
    d->temperature = s->temperature;
    d->truth = (truth){.labels = &d->labels,
                       .grow = !d->labels.count,
                       .first_index = how.first_index,
                       .fps = s->fps,
                       .encoding = &d->encoding};
    return keep(d, model ? gep_model_label(model, model->background) : options->background,
                &d->truth.background, error);
}

gep_status gep_dataset_new(const gep_model *model, const gep_options *options, gep_dataset **out,
                           gep_error *error) {
    static const gep_options none = {0};
    *out = NEW(gep_dataset, 1);
    gep_status status =
        *out ? describe(*out, model, options ? options : &none, error) : FAIL_MEMORY(error);
    if (status) {
        gep_dataset_free(*out);
        *out = NULL;
    }
    return status;
}

static void free_scores(gep_dataset *d) {
    for (size_t i = 0; i < d->scores.count; i++)
        frames_clear(&d->scores.at[i]);
    array_free(&d->scores);
}

void gep_dataset_free(gep_dataset *d) {
    if (!d)
        return;
    dataset_free(&d->data);
    free_scores(d);
    array_free(&d->chosen);
    truth_free(&d->truth);
    names_free(&d->labels);
    names_free(&d->strings);
    names_free(&d->notes);
    free(d);
}

static gep_status check_order(bool in_order, gep_error *error) {
    return in_order ? GEP_OK
                    : FAIL(error, GEP_ERROR_USAGE,
                           "a data set takes its settings, its truth, its choice of videos and its "
                           "scores, and is then finished; keep to that order");
}

static gep_status set_units(truth *t, const char *value, gep_error *error) {
    t->units = string_among(value, "ms") ? UNITS_MILLISECONDS : UNITS_FRAMES;
    while (t->units < UNITS_TIME && !string_among(value, "ms") &&
           strcmp(value, units_name(t->units)) != 0)
        t->units++;
    if (t->units < UNITS_TIME)
        return GEP_OK;
    t->units = UNITS_UNSTATED;
    return FAIL(error, GEP_ERROR_USAGE,
                "--units must be frames, seconds, milliseconds, microseconds, nanoseconds or "
                "minutes, not '%s'",
                value);
}

static gep_status add_label(gep_dataset *d, const char *name, gep_error *error) {
    TRY(label_check(name, error));
    if (d->of_model || names_find(&d->labels, name) >= 0)
        return FAIL(error, GEP_ERROR_USAGE,
                    "the label '%s' is listed twice, or beside a model's own; remove it", name);
    d->truth.grow = false;
    return names_add(&d->labels, name) < 0 ? FAIL_MEMORY(error) : GEP_OK;
}

gep_status gep_dataset_set(gep_dataset *d, const char *name, const char *value, gep_error *error) {
    truth *t = &d->truth;
    TRY(check_order(!t->videos.count, error));
    if (strcmp(name, "units") == 0)
        return set_units(t, value, error);
    if (strcmp(name, "label") == 0)
        return add_label(d, value, error);
    if (strcmp(name, "select") == 0)
        return keep(d, value, &d->select, error);
    if (strcmp(name, "train") == 0)
        return keep(d, value, &d->train_path, error);
    if (strcmp(name, "label-column") == 0)
        return names_append(&t->label_columns, value) < 0 ? FAIL_MEMORY(error) : GEP_OK;
    double fps = 0;
    if (strcmp(name, "truth-fps") != 0)
        return FAIL(error, GEP_ERROR_USAGE, "a data set has no setting '%s'; see gep/dataset.h",
                    name);
    if (!number_parse(value, &fps) || !(fps >= 0.001 && fps <= 1e6))
        return FAIL(error, GEP_ERROR_USAGE, "--truth-fps must be a rate above 0, not '%s'", value);
    t->own_fps = fps;
    t->fps = t->fps > 0 || d->of_model ? t->fps : fps;
    return GEP_OK;
}

gep_status gep_dataset_load_truth(gep_dataset *d, const char *path, gep_error *error) {
    TRY(check_order(!d->truth.videos.count, error));
    TRY(keep(d, path, &d->truth_path, error));
    return truth_load(path, &d->truth, error);
}

gep_status gep_dataset_label(gep_dataset *d, const char *name, int32_t *out, gep_error *error) {
    TRY(check_order(!d->finished, error));
    return truth_label(&d->truth, name, out, error);
}

gep_status gep_dataset_add_truth(gep_dataset *d, const char *name, const int32_t *labels,
                                 size_t count, gep_error *error) {
    truth *t = &d->truth;
    char number[24];
    (void)snprintf(number, sizeof number, "%zu", t->videos.count + 1);
    name = name ? name : number;
    TRY(check_order(!d->truth_path && !d->chosen.count && !d->finished, error));
    TRY(label_check(name, error));
    if (!count || count > MAX_FRAME || names_find(&t->video_names, name) >= 0)
        return FAIL(error, GEP_ERROR_VALUE,
                    "video %s is empty, too long or given twice; check the truth", name);
    for (size_t i = 0; i < count; i++)
        if (labels[i] < 0 || (size_t)labels[i] >= d->labels.count)
            return FAIL(
                error, GEP_ERROR_VALUE,
                "video %s, frame %zu: there is no label %d among the %zu; check the list of labels",
                name, i, labels[i], d->labels.count);
    video *v = truth_video(t, name);
    t->timed = t->fps > 0;
    t->form = t->timed ? FRAMES_FORM : TRANSCRIPTS_FORM;
    for (int64_t i = 0; v && (size_t)i < count; i++) {
        span one = {i, i + 1, labels[i]};
        v = (t->timed ? spans_extend(&v->spans, one) : array_push(&v->spans, one)) ? v : NULL;
    }
    return v ? GEP_OK : FAIL_MEMORY(error);
}

gep_status gep_dataset_add_unlabelled(gep_dataset *d, const char *name, gep_error *error) {
    char number[24];
    string_format(number, sizeof number, "%zu", d->truth.videos.count + 1);
    name = name ? name : number;
    TRY(check_order((d->unlabelled || !d->truth.videos.count) && !d->chosen.count && !d->finished,
                    error));
    TRY(label_check(name, error));
    d->unlabelled = true;
    return truth_video(&d->truth, name) ? GEP_OK : FAIL_MEMORY(error);
}

gep_status gep_dataset_list_unlabelled(gep_dataset *d, const char *path, gep_error *error) {
    names files = {0};
    bool is_folder = path_is_folder(path);
    gep_status status = is_folder ? folder_list(path, &files, error) : GEP_OK;
    if (!is_folder && names_add(&files, path) < 0)
        status = FAIL_MEMORY(error);
    for (size_t i = 0; !status && i < files.count; i++) {
        char stem[MAX_NAME + 1];
        const char *ending = strrchr(path_base(files.at[i]), '.');
        video_name_of(files.at[i], stem);
        if (!is_folder || (ending && string_among(ending, ".npy .csv .tsv .txt .jsonl .json") &&
                           !string_among(stem, "readme labels")))
            status = gep_dataset_add_unlabelled(d, stem, error);
    }
    names_free(&files);
    if (!status && !d->truth.videos.count)
        return FAIL(error, GEP_ERROR_IO,
                    "%s has no recordings; put a .npy or .csv file there for each", path);
    return status;
}

gep_status gep_dataset_choose_listed(gep_dataset *d, const char *path, gep_error *error) {
    TRY(check_order(d->truth.videos.count && !d->scores.count && !d->finished, error));
    return truth_select(&d->truth, path, &d->chosen, error);
}

gep_status gep_dataset_choose(gep_dataset *d, const char *name, gep_error *error) {
    TRY(check_order(d->truth.videos.count && !d->scores.count && !d->finished, error));
    return truth_select_one(&d->truth, name, &d->chosen, error);
}

static const char *truth_name(const gep_dataset *d) {
    return d->truth_path ? d->truth_path : "the truth";
}

static gep_status check_sense(const gep_dataset *d, gep_error *error) {
    const truth *t = &d->truth;
    size_t segments = 0, frames = 0, repeats = 0;
    for (const video *v = t->videos.at; v < array_end(&t->videos); v++)
        for (const span *s = v->spans.at; s < array_end(&v->spans); s++) {
            segments += !t->background || strcmp(d->labels.at[s->label], t->background) != 0;
            repeats += s > v->spans.at && s->label == s[-1].label;
            frames++;
        }
    bool judged =
        segments >= (t->videos.count >= SEVERAL_VIDEOS ? JUDGED_IN_SEVERAL : JUDGED_SEGMENTS);
    if (t->grow && judged && (double)d->labels.count >= suspicious_share * (double)segments)
        return FAIL(
            error, GEP_ERROR_FORMAT,
            "%s: read as %s, it has %zu labels in %zu segments, such as '%.60s', so they are "
            "hardly actions; check --label-column, or pass --labels",
            truth_name(d), t->form, d->labels.count, segments, array_last(&d->labels));
    bool unrated =
        t->fps == 0 && (t->timed ? !d->of_model : !d->truth_path && 2 * repeats > frames);
    return unrated ? FAIL(error, GEP_ERROR_USAGE, "the frame rate is unknown; pass --fps") : GEP_OK;
}

/* Ends the truth's part. Nonsense is refused before the scores are read. */
static gep_status settle_truth(gep_dataset *d, gep_error *error) {
    TRY(check_order(!d->finished, error));
    if (!d->truth.videos.count)
        return FAIL(error, GEP_ERROR_USAGE, "no truth; give at least one video");
    TRY(check_sense(d, error));
    return d->chosen.count ? GEP_OK : truth_select(&d->truth, NULL, &d->chosen, error);
}

static gep_status expect_scores(gep_dataset *d, gep_error *error) {
    if (d->truth.grow)
        return FAIL(error, GEP_ERROR_USAGE, "--probs needs --labels, to say which column is which");
    TRY(settle_truth(d, error));
    if (d->truth.fps == 0)
        return FAIL(error, GEP_ERROR_USAGE, "the frame rate is unknown; pass --fps");
    return array_reserve(&d->scores, d->chosen.count) ? GEP_OK : FAIL_MEMORY(error);
}

/* The last few endings are there to be refused by name. */
static gep_status find_file(const char *folder, const char *name, text *path, gep_error *error) {
    static const char *const endings[] = {".npy", ".csv", ".tsv", ".txt", ".jsonl", ".json",
                                          "",     ".npz", ".mat", ".pt",  ".pkl",   ".h5"};
    for (size_t i = 0; i < COUNT_OF(endings); i++) {
        text_clear(path);
        text_format(path, "%s/%s%s", folder, name, endings[i]);
        if (path->failed || (access(path->at, F_OK) == 0 && !path_is_folder(path->at)))
            return path->failed ? FAIL_MEMORY(error) : GEP_OK;
    }
    return FAIL(
        error, GEP_ERROR_IO,
        "%s has no %s.npy, .csv, .tsv, .txt or .jsonl; add it, or choose videos with --list",
        folder, name);
}

frame_layout videos_layout(const gep_dataset *d) {
    bool known = d->truth.background && names_find(&d->labels, d->truth.background) >= 0;
    return (frame_layout){&d->labels, d->input, known ? d->truth.background : NULL, d->temperature};
}

gep_status videos_load_scores(const gep_dataset *d, const char *name, gep_frames *out,
                              gep_error *error) {
    encoding how_encoded = d->encoding;
    frame_reading how = {.layout = videos_layout(d),
                         .fps = d->truth.fps,
                         .select = d->select,
                         .encoding = &how_encoded};
    if (!path_is_folder(d->scores_path)) {
        how.video = d->truth.videos.count > 1 ? name : NULL;
        return frames_load(d->scores_path, &how, out, error);
    }
    text path = {0};
    gep_status status = find_file(d->scores_path, name, &path, error);
    if (!status)
        status = frames_load(path.at, &how, out, error);
    text_free(&path);
    return status;
}

gep_status gep_dataset_load_scores(gep_dataset *d, const char *path, gep_error *error) {
    TRY(check_order(!d->scores.count, error));
    TRY(expect_scores(d, error));
    TRY(keep(d, path, &d->scores_path, error));
    for (size_t i = 0; i < d->chosen.count; i++) {
        d->scores.at[d->scores.count++] = (gep_frames){0};
        TRY(videos_load_scores(d, d->truth.videos.at[d->chosen.at[i]].name, &d->scores.at[i],
                               error));
        double fps = d->scores.at[i].fps;
        if (fps > 0 && fabs(log(fps / d->truth.fps)) > log(rate_tolerance))
            return FAIL(
                error, GEP_ERROR_FORMAT,
                "%s: by its times, video %s has %.3g frames a second, and not %g; check --fps",
                path, d->truth.videos.at[d->chosen.at[i]].name, fps, d->truth.fps);
    }
    return GEP_OK;
}

gep_status gep_dataset_add_scores(gep_dataset *d, const float *values, size_t frames, size_t width,
                                  gep_error *error) {
    if (!d->scores.count)
        TRY(expect_scores(d, error));
    if (d->scores.count == d->chosen.count)
        return FAIL(
            error, GEP_ERROR_LENGTH,
            "there are scores for more videos than the truth's %zu; give one array for each",
            d->chosen.count);
    if (width != d->labels.count || !frames)
        return FAIL(error, GEP_ERROR_LENGTH,
                    "video %s: its scores are %zu by %zu; expected frames by the %zu labels",
                    d->truth.videos.at[d->chosen.at[d->scores.count]].name, frames, width,
                    d->labels.count);
    gep_frames added = {.count = frames, .width = width};
    if (!array_reserve(&added.values, frames * width) || !added.values.at)
        return FAIL_MEMORY(error);
    memcpy(added.values.at, values, (added.values.count = frames * width) * sizeof *values);
    d->scores.at[d->scores.count++] = added;
    return GEP_OK;
}

static void put_length(double seconds, text *out) {
    enum { MINUTE = 60, HOUR = 3600 };
    if (seconds < 2 * MINUTE)
        text_format(out, "%.3g s", seconds);
    else
        text_format(out, seconds < 2 * HOUR ? "%.1f min" : "%.1f h",
                    seconds / (seconds < 2 * HOUR ? MINUTE : HOUR));
}

static void put_summary(const gep_dataset *d, text *out) {
    const truth *t = &d->truth;
    double frames = 0;
    for (const example *e = d->data.at; e < array_end(&d->data); e++)
        frames += (double)e->frames;
    if (d->unlabelled) {
        text_format(out, "read %zu recording(s) with no labels, ", d->data.count);
        put_length(frames / t->fps, out);
        text_put(out, " in all");
        return;
    }
    text_format(out, "read %s as %s", truth_name(d), t->form);
    if (t->columns.count)
        text_format(out, " from the column %s", t->columns.at);
    text_format(out, ": %zu video(s), %zu labels, ", d->data.count, d->labels.count);
    if (!t->timed) {
        size_t actions = 0;
        for (const example *e = d->data.at; e < array_end(&d->data); e++)
            actions += e->spans->count;
        text_format(out, "no times, %zu actions in all", actions);
        return;
    }
    text_format(out, "times in %s", units_name(t->read_units));
    if (t->fps == 0) {
        text_format(out, ", %.0f in all", frames);
        return;
    }
    if (units_in_seconds(t->read_units) == 0)
        text_format(out, " at %g fps", t->own_fps > 0 ? t->own_fps : t->fps);
    text_put(out, ", ");
    put_length(frames / t->fps, out);
    text_put(out, " in all");
    if (d->scores.count || (t->own_fps > 0 && t->own_fps != t->fps))
        text_format(out, "; %s at %g fps", d->scores.count ? "scores" : "the model is", t->fps);
}

static bool add_note(gep_dataset *d, text *note) {
    if (note->count)
        utf8_sanitize(note->at);
    bool ok = !note->failed && (!note->count || names_append(&d->notes, note->at) >= 0);
    text_clear(note);
    return ok;
}

static bool write_notes(gep_dataset *d) {
    text note = {0};
    put_summary(d, &note);
    bool ok = add_note(d, &note);
    if (d->truth.guessed_frames)
        text_format(&note,
                    "%s: taking its times as frames; if they are seconds, pass --units seconds",
                    truth_name(d));
    ok = ok && add_note(d, &note);
    if (d->lost)
        text_format(&note,
                    "every video has %zu fewer scores than frames, as a window of %zu gives; they "
                    "are aligned where they agree best with the truth",
                    d->lost, d->lost + 1);
    ok = ok && add_note(d, &note);
    if (d->encoding.guessed)
        text_put(&note, "the truth or the list of labels " GUESSED_ENCODING);
    ok = ok && add_note(d, &note);
    text_free(&note);
    return ok;
}

/* A list of labels is a transcript if its labels hardly last, and the scores have many more frames.
 */
static bool is_transcribed(const gep_dataset *d) {
    for (size_t i = 0; i < d->scores.count; i++) {
        const span_array *spans = &d->truth.videos.at[d->chosen.at[i]].spans;
        if (!spans->count ||
            2 * (size_t)array_last(spans).end > MIN(d->scores.at[i].count, 3 * spans->count))
            return false;
    }
    return d->scores.count > 0;
}

gep_status gep_dataset_finish(gep_dataset *d, gep_error *error) {
    truth *t = &d->truth;
    TRY(settle_truth(d, error));
    if (d->scores.count && d->scores.count < d->chosen.count)
        return FAIL(error, GEP_ERROR_LENGTH,
                    "there are scores for %zu of the %zu videos; give one array for each",
                    d->scores.count, d->chosen.count);
    if (d->unlabelled && !d->scores.count)
        return FAIL(error, GEP_ERROR_USAGE,
                    "the recordings have neither labels nor scores; pass --probs");
    if (!t->from_table && t->timed && t->own_fps == 0 && is_transcribed(d)) {
        t->timed = false;
        t->form = TRANSCRIPTS_FORM;
    }
    if (!d->truth_path && t->timed && t->own_fps > 0)
        truth_rescale(t, t->fps / t->own_fps);
    if (d->scores.count && t->timed)
        TRY(align_truth(t, &d->chosen, d->scores.at, d->of_model, &d->lost, error));
    d->data = (dataset){.labels = &d->labels, .background = -1, .fps = t->fps};
    if (t->background)
        TRY(truth_label(t, t->background, &d->data.background, error));
    frame_layout layout = videos_layout(d);
    for (size_t i = 0; i < d->chosen.count; i++) {
        gep_status status = dataset_add(&d->data, t, d->chosen.at[i],
                                        d->scores.count ? &d->scores.at[i] : NULL, &layout, error);
        if (status && d->scores_path)
            error_prefix(error, "%s", d->scores_path);
        TRY(status);
    }
    d->finished = write_notes(d);
    free_scores(d);
    return d->finished ? GEP_OK : FAIL_MEMORY(error);
}

gep_status videos_check_finished(const gep_dataset *d, gep_error *error) {
    return check_order(d->finished, error);
}

const char *gep_dataset_note(const gep_dataset *d, size_t index) {
    return index < d->notes.count ? d->notes.at[index] : NULL;
}

size_t gep_dataset_video_count(const gep_dataset *d) {
    return d->data.count;
}

gep_status gep_dataset_reader(const gep_dataset *d, gep_model **out, gep_error *error) {
    *out = NULL;
    if (d->truth.grow)
        return FAIL(error, GEP_ERROR_USAGE, "--probs needs --labels, to say which column is which");
    gep_options options = {.values.input = d->input,
                           .values.fps = d->truth.fps,
                           .input_given = true,
                           .saved_labels = d->labels,
                           .background = (char *)videos_layout(d).background};
    text source = {0};
    text_put(&source, "Any -> ");
    quote_terminal(&source, d->labels.at[0]);
    gep_status status =
        source.failed ? FAIL_MEMORY(error)
                      : gep_model_read("the labels", source.at, source.count, &options, out, error);
    text_free(&source);
    return status;
}
