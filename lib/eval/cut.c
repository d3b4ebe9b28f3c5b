/* Cutting actions out of a video: its truth and its probabilities lose the same frames. */
#include "eval/cut.h"

static bool is_among(int32_t label, const int32_t *labels, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (labels[i] == label)
            return true;
    return false;
}

/* Appends the frames from `start` up to `end`. */
static void keep_frames(const example *whole, size_t width, size_t start, size_t end,
                        example *out) {
    if (whole->probs)
        memcpy(out->probs + out->frames * width, whole->probs + start * width,
               (end - start) * width * sizeof *out->probs);
    out->frames += end - start;
}

static bool copy_kept(const dataset *d, const example *whole, const int32_t *labels, size_t count,
                      span_array *spans, example *out) {
    size_t width = d->labels->count, passed = 0;
    for (const span *s = whole->spans->at; s < array_end(whole->spans); s++) {
        /* The truth may go on for a few frames after the probabilities end. */
        size_t start = MAX((size_t)s->start, passed), end = MIN((size_t)s->end, whole->frames);
        if (start >= end)
            continue;
        keep_frames(whole, width, passed, start, out); /* those with no label */
        passed = end;
        if (is_among(s->label, labels, count))
            continue;
        span moved = {(int64_t)out->frames, (int64_t)(out->frames + end - start), s->label};
        keep_frames(whole, width, start, end, out);
        /* In a transcript, neighbours with one label are separate actions. */
        if (!(d->timed ? spans_extend(spans, moved) : array_push(spans, moved)))
            return false;
    }
    keep_frames(whole, width, passed, whole->frames, out);
    return true;
}

bool cut_labels(const dataset *d, const example *whole, const int32_t *labels, size_t count,
                example *out) {
    span_array *spans = NEW(span_array, 1);
    *out = (example){.name = whole->name,
                     .spans = spans,
                     .original = whole->original,
                     .repeat = whole->repeat,
                     .open_ended = whole->open_ended};
    if (whole->probs)
        out->probs = NEW(float, whole->frames * d->labels->count);
    bool ok =
        spans && (out->probs || !whole->probs) && copy_kept(d, whole, labels, count, spans, out);
    for (size_t i = 0; ok && i < spans->count; i++)
        if (spans->at[i].label != d->background)
            ok = array_push(&out->actions, spans->at[i].label);
    if (!ok)
        cut_free(out);
    return ok;
}

void cut_free(example *cut) {
    span_array *spans = (span_array *)cut->spans;
    if (spans)
        free(spans->at);
    free(spans);
    free(cut->actions.at);
    free(cut->probs);
    *cut = (example){0};
}
