#include "eval/dataset.h"

#include "base/fail.h"
#include "base/text.h"
#include "model/input.h"

#include <string.h>

static gep_status take_frames(const dataset *d, example *e, gep_frames *frames,
                              const frame_layout *layout, gep_error *error) {
    e->frames = d->timed ? e->frames : frames->count;
    size_t labels = d->labels->count, longer = MAX(e->frames, frames->count);
    /* A table need not list the background at the end of a video. */
    bool trailing = frames->count > e->frames && d->background >= 0 && e->open_ended;
    if (!trailing && longer - MIN(e->frames, frames->count) > 2 + longer / 50)
        return FAIL(error, GEP_ERROR_LENGTH,
                    "%zu frames, but the truth has %zu; check --fps, or state the truth's own rate "
                    "with --truth-fps",
                    frames->count, e->frames);
    e->frames = MIN(e->frames, frames->count);
    double *row = NEW(double, labels);
    gep_status status = row ? GEP_OK : FAIL_MEMORY(error);
    for (size_t t = 0; !status && t < e->frames; t++) {
        float *values = frames->values.at + t * labels;
        if ((status = input_convert(layout, "probs", values, labels, row, error)))
            error_prefix(error, "frame %zu", t);
        for (size_t k = 0; !status && k < labels; k++)
            values[k] = (float)row[k];
    }
    free(row);
    e->probs = frames->values.at;
    e->scores_hash = hash_bytes(e->probs, e->frames * labels * sizeof *e->probs);
    frames->values.at = NULL;
    frames_clear(frames);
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

void dataset_find_original(dataset *d, size_t index) {
    example *e = &d->at[index];
    e->original = d->timed ? 0 : index;
    while (e->original < index && !same_performance(e, &d->at[e->original], d->background))
        e->original++;
    e->repeat = e->original < index;
}

gep_status dataset_add(dataset *d, const truth *t, int32_t number, gep_frames *scores,
                       const frame_layout *layout, gep_error *error) {
    const video *v = &t->videos.at[number];
    d->timed = t->timed;
    if (!array_push(d, (example){v->name, &v->spans,
                                 .frames = v->spans.count ? (size_t)array_last(&v->spans).end : 0}))
        return FAIL_MEMORY(error);
    example *e = &array_last(d);
    e->open_ended = t->from_table && v->spans.count && array_last(&v->spans).label != d->background;
    for (size_t j = 0; j < v->spans.count; j++)
        if (v->spans.at[j].label != d->background && !array_push(&e->actions, v->spans.at[j].label))
            return FAIL_MEMORY(error);
    dataset_find_original(d, d->count - 1);
    gep_status status = scores ? take_frames(d, e, scores, layout, error) : GEP_OK;
    if (status)
        error_prefix(error, "video %s", v->name);
    return status;
}

void dataset_free(dataset *d) {
    for (size_t i = 0; i < d->count; i++) {
        array_free(&d->at[i].actions);
        free(d->at[i].probs);
    }
    array_free(d);
}

bool example_has(const example *e, int32_t label) {
    for (size_t i = 0; i < e->actions.count; i++)
        if (e->actions.at[i] == label)
            return true;
    return false;
}

size_t dataset_performances(const dataset *d) {
    size_t count = 0;
    for (size_t i = 0; i < d->count; i++)
        count += !d->at[i].repeat;
    return count;
}

bool dataset_split(const dataset *d, size_t fold, size_t folds, dataset *train, dataset *held_out) {
    *train = *held_out = (dataset){d->labels, d->background, d->fps, d->timed, NULL, 0, 0};
    size_t seen = 0;
    bool *held = NEW(bool, d->count), ok = held != NULL;
    for (size_t i = 0; ok && i < d->count; i++) {
        held[i] = d->at[i].repeat ? held[d->at[i].original] : seen++ % folds == fold;
        ok = array_push(held[i] ? held_out : train, d->at[i]);
    }
    free(held);
    return ok;
}
