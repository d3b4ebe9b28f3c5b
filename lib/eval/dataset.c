#include "eval/dataset.h"

#include "base/fail.h"
#include "base/text.h"
#include "model/input.h"

#include <string.h>
#include <unistd.h>

static gep_status find_file(const char *folder, const char *name, text *path, gep_error *error) {
    static const char *const endings[] = {"npy", "csv", "tsv", "txt"};
    for (size_t i = 0; i < COUNT_OF(endings); i++) {
        text_clear(path);
        text_format(path, "%s/%s.%s", folder, name, endings[i]);
        if (path->failed || access(path->at, F_OK) == 0)
            return path->failed ? FAIL_MEMORY(error) : GEP_OK;
    }
    return FAIL(error, GEP_ERROR_IO,
                "%s has no %s.npy, .csv, .tsv or .txt; add it, or choose videos with --list",
                folder, name);
}

static gep_status take_frames(const dataset *d, example *e, gep_frames *frames, input_kind input,
                              gep_error *error) {
    size_t labels = d->labels->count, longer = MAX(e->frames, frames->count);
    /* A table need not list the background at the end of a video. */
    bool trailing = frames->count > e->frames && d->background >= 0 && e->open_ended;
    if (!trailing && longer - MIN(e->frames, frames->count) > 2 + longer / 50)
        return FAIL(
            error, GEP_ERROR_LENGTH,
            "%zu frames, but the truth has %zu; check that both have the same rate, and --fps",
            frames->count, e->frames);
    e->frames = MIN(e->frames, frames->count);
    double *row = NEW(double, labels);
    gep_status status = row ? GEP_OK : FAIL_MEMORY(error);
    for (size_t t = 0; !status && t < e->frames; t++) {
        float *values = frames->values.at + t * labels;
        if ((status = input_convert(input, d->labels, "probs", values, labels, row, error)))
            error_prefix(error, "frame %zu", t);
        for (size_t k = 0; !status && k < labels; k++)
            values[k] = (float)row[k];
    }
    free(row);
    e->probs = frames->values.at;
    frames->values.at = NULL;
    return status;
}

static gep_status load_probs(const dataset *d, example *e, const char *folder, input_kind input,
                             gep_error *error) {
    text path = {0};
    gep_frames frames = {0};
    gep_status status = find_file(folder, e->name, &path, error);
    if (!status)
        status = frames_load(path.at, d->labels, &frames, error);
    if (!status && (status = take_frames(d, e, &frames, input, error)))
        error_prefix(error, "%s", path.at);
    frames_clear(&frames);
    text_free(&path);
    return status;
}

/* Actions at the very same frames are one performance, seen by another camera. */
static bool same_performance(const example *a, const example *b, int32_t background) {
    if (a->actions.count < 2 || a->spans->count != b->spans->count)
        return false;
    for (size_t i = 0; i < a->spans->count; i++) {
        span x = a->spans->at[i], y = b->spans->at[i];
        if (x.label != y.label || x.start != y.start || (x.end != y.end && x.label != background))
            return false;
    }
    return true;
}

static void find_original(dataset *d, size_t index) {
    example *e = &d->at[index];
    e->original = d->timed ? 0 : index;
    while (e->original < index && !same_performance(e, &d->at[e->original], d->background))
        e->original++;
    e->repeat = e->original < index;
}

gep_status dataset_load(dataset *d, const truth *t, const int_array *chosen,
                        const char *probs_folder, input_kind input, gep_error *error) {
    d->timed = t->timed;
    if (probs_folder && !t->timed)
        return FAIL(error, GEP_ERROR_USAGE,
                    "transcripts have no times to match --probs; give per-frame labels or a table "
                    "of segments");
    for (size_t i = 0; i < chosen->count; i++) {
        const video *v = &t->videos.at[chosen->at[i]];
        if (!array_push(
                d, (example){v->name, &v->spans,
                             .frames = v->spans.count ? (size_t)array_last(&v->spans).end : 0}))
            return FAIL_MEMORY(error);
        example *e = &array_last(d);
        e->open_ended =
            t->from_table && v->spans.count && array_last(&v->spans).label != d->background;
        for (size_t j = 0; j < v->spans.count; j++)
            if (v->spans.at[j].label != d->background &&
                !array_push(&e->actions, v->spans.at[j].label))
                return FAIL_MEMORY(error);
        find_original(d, i);
        if (probs_folder)
            TRY(load_probs(d, e, probs_folder, input, error));
    }
    return GEP_OK;
}

void dataset_free(dataset *d) {
    for (size_t i = 0; i < d->count; i++) {
        array_free(&d->at[i].actions);
        free(d->at[i].probs);
    }
    array_free(d);
}

size_t dataset_performances(const dataset *d) {
    size_t count = 0;
    for (size_t i = 0; i < d->count; i++)
        count += !d->at[i].repeat;
    return count;
}

bool dataset_split(const dataset *d, size_t fold, size_t folds, dataset *train, dataset *held_out) {
    *train = *held_out = (dataset){d->labels, d->background, d->fps, d->timed, NULL, 0, 0};
    size_t run = MAX(dataset_performances(d) / (3 * folds), (size_t)1), seen = 0;
    bool *held = NEW(bool, d->count), ok = held != NULL;
    for (size_t i = 0; ok && i < d->count; i++) {
        held[i] = d->at[i].repeat ? held[d->at[i].original] : seen++ / run % folds == fold;
        ok = array_push(held[i] ? held_out : train, d->at[i]);
    }
    free(held);
    return ok;
}
