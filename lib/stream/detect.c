/* Streams of detections. */
#include "base/fail.h"
#include "stream/stream.h"

#include <math.h>

enum { MAX_DETECTIONS = 1024 };

/* A first time past this is a clock's, not a video's, so frame 0 is put there. */
static const double day = 86400, latest_time = 1e12;

static gep_status check_detections(const gep_stream *s, const gep_detection *detections,
                                   size_t count, double now, gep_error *error) {
    TRY(stream_check_open(s, true, error));
    if (count > MAX_DETECTIONS)
        return FAIL(error, GEP_ERROR_LIMIT,
                    "%zu detections are more than %d at once; send them in several messages", count,
                    MAX_DETECTIONS);
    if (fabs(now) > latest_time)
        return FAIL(error, GEP_ERROR_VALUE, "time is %g; give it in seconds", now);
    for (size_t i = 0; i < count; i++) {
        gep_detection one = detections[i];
        if (!gep_model_label(s->decoder->model, one.label))
            return FAIL(error, GEP_ERROR_VALUE,
                        "detection %zu has the label %d; the model's are 0 to %zu", i, one.label,
                        s->decoder->network.labels - 1);
        if (!(one.start >= 0 && one.end >= one.start && one.end <= latest_time))
            return FAIL(error, GEP_ERROR_VALUE,
                        "detection %zu runs from %g to %g; give seconds, from 0, with the end not "
                        "before the start",
                        i, one.start, one.end);
        if (!(one.p >= 0 && one.p <= 1))
            return FAIL(error, GEP_ERROR_VALUE,
                        "detection %zu has the likelihood %g; it must be from 0 to 1", i, one.p);
    }
    return GEP_OK;
}

static int64_t frame_at(const gep_stream *s, double time) {
    return llround(fmax(time - s->origin, 0) * s->timing->fps);
}

static int by_end(const void *left, const void *right) {
    const detection *a = left, *b = right;
    if (a->end != b->end)
        return ORDER(a->end, b->end);
    return a->start != b->start ? ORDER(a->start, b->start) : ORDER(a->label, b->label);
}

static bool begin(gep_stream *s, const gep_detection *detections, size_t count, double now) {
    double first = isnan(now) && !count ? 0 : now;
    for (size_t i = 0; i < count; i++)
        first = fmin(first, detections[i].start);
    const gep_decoder *d = s->successor ? s->successor : s->decoder;
    s->origin = first > day ? first : 0;
    s->detecting = true;
    return s->detecting = stream_begin(s, d->network.background, 0);
}

static gep_status decode(gep_stream *s, detection *seen, size_t count, double now,
                         const gep_prediction **out, gep_error *error) {
    sort_items(seen, count, sizeof *seen, by_end);
    const detection *likeliest = NULL;
    for (const detection *one = seen; one < seen + count; one++) {
        TRY(stream_search(s, &(observation){.frame = one->end - 1, .detection = one}, error));
        s->frames = MAX(s->frames, one->end);
        if (!likeliest || one->p > likeliest->p)
            likeliest = one;
    }
    s->frames = MAX(s->frames, MAX(frame_at(s, now), 1));
    TRY(stream_search(s, &(observation){.frame = s->frames - 1}, error));
    frame_facts facts = {.frame = s->frames - 1, .raw = likeliest ? likeliest->label : NO_LABEL};
    return stream_conclude(s, facts, out, error);
}

gep_status gep_stream_detect(gep_stream *stream, const gep_detection *detections, size_t count,
                             double now, const gep_prediction **out, gep_error *error) {
    *out = NULL;
    check_begin_call(&stream->check);
    TRY(check_detections(stream, detections, count, now, error));
    detection *seen = NEW(detection, count);
    if (!seen || (!stream->detecting && !begin(stream, detections, count, now))) {
        free(seen);
        return FAIL_MEMORY(error);
    }
    for (size_t i = 0; i < count; i++) {
        int64_t start = frame_at(stream, detections[i].start);
        seen[i] = (detection){.start = start,
                              .end = MAX(frame_at(stream, detections[i].end), start + 1),
                              .label = detections[i].label,
                              .p = detections[i].p};
    }
    gep_status status = decode(stream, seen, count, now, out, error);
    free(seen);
    return status;
}
