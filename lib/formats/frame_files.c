#include "formats/frame_files.h"

#include "base/fail.h"
#include "base/file.h"
#include "base/numeric.h"
#include "formats/recording.h"

#include <math.h>

static void fill_in_order(const recorded *found, const frame_layout *layout, size_t width,
                          float *row) {
    size_t left_out = width < layout->labels->count ? (size_t)layout_background(layout) : width;
    for (size_t i = 0; i < width; i++)
        row[i + (i >= left_out)] =
            found->row ? found->row[i] : (float)found->scores->entries.at[i].value;
    if (left_out < layout->labels->count)
        scores_fill_background(layout, row);
}

static gep_status add_frame(const recorded *found, const frame_reading *how, video_filter *streams,
                            gep_frames *out, gep_error *error) {
    const datum *stream = datum_find(found->message, "stream");
    size_t labels = out->width = how->layout.labels->count;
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
    bool lacks_background = width + 1 == labels && how->layout.background;
    if (width != labels && !(lacks_background && how->layout.kind == INPUT_SIGMOIDS))
        return FAIL(error, GEP_ERROR_LENGTH,
                    "it has %zu values, but the model has %zu labels; check --labels%s", width,
                    labels, lacks_background ? SIGMOIDS_ADVICE : "");
    if (!array_reserve(&out->values, out->values.count + labels))
        return FAIL_MEMORY(error);
    float *row = out->values.at + out->values.count;
    const score_list *list = found->scores;
    if (list && list->failed)
        return FAIL_MEMORY(error);
    if (list && !list->unnamed)
        TRY(scores_fill(&how->layout, list->entries.at, list->entries.count, list->bare, row,
                        error));
    else
        fill_in_order(found, &how->layout, width, row);
    out->by_name |= list && !list->unnamed;
    out->values.count += labels;
    out->count++;
    return GEP_OK;
}

/* Frames a second, or 0. Periods that are far longer than most are pauses of the recording. */
static double rate_of(double_array *periods) {
    static const double longest = 4;
    double seconds = 0, count = 0;
    array_sort(periods, compare_doubles);
    for (size_t i = 0; i < periods->count; i++)
        if (periods->at[i] <= longest * periods->at[periods->count / 2]) {
            seconds += periods->at[i];
            count++;
        }
    return count > 0 ? count / seconds : 0;
}

gep_status frames_read(const char *name, const void *bytes, size_t size, const frame_reading *how,
                       gep_frames *out, gep_error *error) {
    recording r = {.file = {.in = {name, how->encoding},
                            .labels = how->layout.labels,
                            .background = how->layout.background,
                            .videos.wanted = how->video,
                            .rows.select = how->select},
                   .fps = how->fps,
                   .holds_messages = true};
    video_filter streams = {0};
    const recorded *found = NULL;
    double_array periods = {0};
    double latest_time = NAN;
    gep_status status = row_reader_feed(&r.file, bytes, size, true, error);
    while (!status && !(status = recording_next(&r, &found, error)) && found) {
        char place[40];
        double period = found->stamp.time - latest_time;
        if (found->row || found->scores)
            latest_time = found->stamp.time;
        if ((found->row || found->scores) && period > 0 && !array_push(&periods, period)) {
            status = FAIL_MEMORY(error);
            break;
        }
        if (!(status = add_frame(found, how, &streams, out, error)))
            continue;
        recording_place(&r, place, sizeof place);
        error_prefix(error, "%s%s", name, place);
    }
    out->form = recording_form_name(&r);
    out->by_name |= r.file.table.by_name;
    out->fps = rate_of(&periods);
    recording_warning(&r, out->warning);
    array_free(&periods);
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
