#include "formats/frame_files.h"

#include "base/fail.h"
#include "base/file.h"
#include "formats/recording.h"

static gep_status add_frame(const recorded *found, const frame_reading *how, video_filter *streams,
                            gep_frames *out, gep_error *error) {
    const datum *stream = datum_find(found->message, "stream");
    size_t labels = out->width = how->labels->count;
    if (found->detections || datum_find(found->message, "detections"))
        return FAIL(error, GEP_ERROR_FORMAT,
                    "these are detections; a value for each frame is needed here");
    if (!found->row && !found->scores)
        return GEP_OK;
    if (datum_is(stream, DATUM_TEXT) && !how->video)
        TRY(video_filter_take(streams, stream->text, &(bool){false}, error));
    size_t width = found->row               ? found->width
                   : found->scores->unnamed ? found->scores->entries.count
                                            : labels;
    if (width != labels)
        return FAIL(error, GEP_ERROR_LENGTH,
                    "it has %zu values, but the model has %zu labels; check --labels", width,
                    labels);
    if (!array_reserve(&out->values, out->values.count + labels))
        return FAIL_MEMORY(error);
    float *row = out->values.at + out->values.count;
    if (found->row)
        memcpy(row, found->row, labels * sizeof *row);
    else
        TRY(scores_fill(found->scores, how->kind, how->labels, row, error));
    out->values.count += labels;
    out->count++;
    return GEP_OK;
}

gep_status frames_read(const char *name, const void *bytes, size_t size, const frame_reading *how,
                       gep_frames *out, gep_error *error) {
    recording r = {.name = name,
                   .labels = how->labels,
                   .encoding = how->encoding,
                   .videos.wanted = how->video};
    video_filter streams = {0};
    const recorded *found = NULL;
    gep_status status = recording_feed(&r, bytes, size, true, error);
    while (!status && !(status = recording_next(&r, &found, error)) && found) {
        char place[40];
        if (!(status = add_frame(found, how, &streams, out, error)))
            continue;
        recording_place(&r, place, sizeof place);
        error_prefix(error, "%s%s", name, place);
    }
    recording_free(&r);
    names_free(&streams.seen);
    if (!status && !out->count)
        return FAIL(error, GEP_ERROR_FORMAT, "%s: no frames; expected a row of numbers for each",
                    name);
    return file_blame_memory(name, status, error);
}

gep_status frames_load(const char *path, const frame_reading *how, gep_frames *out,
                       gep_error *error) {
    text bytes = {0};
    gep_status status = file_read(path, &bytes, error);
    if (!status)
        status = frames_read(path, bytes.at, bytes.count, how, out, error);
    text_free(&bytes);
    return status;
}
