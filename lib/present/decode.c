/* gep_decode(): a whole recording's predictions, as arrays. */
#include "base/pack.h"
#include "base/progress.h"
#include "learn/forced.h"
#include "present/figure.h"

#include <gep/decode.h>
#include <gep/pack.h>

#include <math.h>

enum { FRAMES_PER_REPORT = 4096, PERCENTILES = 3 };

static gep_decoding *allocate(size_t frames, size_t labels, size_t horizon) {
    enum { LABEL_ARRAYS = 4, NUMBER_ARRAYS = 3, BY_LABEL_ARRAYS = 3 };
    gep_decoding *d = NEW(gep_decoding, 1);
    if (!d)
        return NULL;
    *d = (gep_decoding){.frames = frames, .labels = labels, .horizon = horizon};
    d->raw = NEW(int32_t, frames * (LABEL_ARRAYS + horizon));
    d->next_in = NEW(float, frames *(NUMBER_ARRAYS + PERCENTILES + BY_LABEL_ARRAYS * labels));
    if (!d->raw || !d->next_in) {
        gep_decoding_free(d);
        return NULL;
    }
    d->current = d->raw + frames;
    d->next = d->current + frames;
    d->final = d->next + frames;
    d->future = d->final + frames;
    d->end = d->next_in + frames;
    d->fit = d->end + frames;
    d->when = d->fit + frames;
    d->current_probs = d->when + frames * PERCENTILES;
    d->next_probs = d->current_probs + frames * labels;
    d->soon = d->next_probs + frames * labels;
    return d;
}

void gep_decoding_free(gep_decoding *d) {
    if (!d)
        return;
    free(d->raw);
    free(d->next_in);
    text_free(&d->events);
    free(d);
}

static void narrow(const double *values, size_t count, float *out) {
    for (size_t i = 0; i < count; i++)
        out[i] = (float)values[i];
}

static void note_prediction(gep_decoding *d, size_t frame, const gep_prediction *p) {
    d->raw[frame] = p->raw;
    d->current[frame] = p->current;
    d->next[frame] = p->next;
    d->next_in[frame] = (float)p->next_in;
    d->end[frame] = (float)p->end;
    d->fit[frame] = (float)p->fit;
    narrow(p->when, PERCENTILES, d->when + frame * PERCENTILES);
    narrow(p->current_probs, d->labels, d->current_probs + frame * d->labels);
    narrow(p->next_probs, d->labels, d->next_probs + frame * d->labels);
    narrow(p->soon, d->labels, d->soon + frame * d->labels);
    int32_t *ahead = d->future + frame * d->horizon;
    for (const gep_run *run = p->future; run < p->future + p->future_count; run++)
        for (int32_t n = 0; n < run->frames; n++)
            *ahead++ = run->label;
}

static void note_events(gep_decoding *d, gep_stream *stream) {
    for (const gep_event *e; (e = gep_stream_next_event(stream));) {
        for (int64_t f = e->segment ? e->segment->start : 0; e->segment && f < e->segment->end; f++)
            d->final[f] = e->segment->label;
        size_t map = open_map(&d->events);
        close_map(&d->events, map, gep_pack_event(&d->events, e));
    }
}

/* The stream is told the label of each frame that a span of `told` has. */
static gep_status follow(gep_stream *stream, const gep_model *model, const float *probs,
                         size_t width, const span_array *told, const gep_progress *progress,
                         gep_decoding *d, gep_error *error) {
    const span *now = told->at;
    for (size_t frame = 0; frame < d->frames; frame++) {
        const gep_prediction *p = NULL;
        gep_tell tell = {.size = sizeof tell};
        gep_frame one = {.size = sizeof one, .probs = probs + frame * width, .count = width};
        if (told->count) {
            now += (int64_t)frame == now->end;
            tell.now = model->labels.at[now->label];
            one.tell = &tell;
        }
        if (frame % FRAMES_PER_REPORT == FRAMES_PER_REPORT - 1)
            TRY(progress_report(progress, "decoding", (double)frame / (double)d->frames, error));
        gep_status status = gep_stream_push_frame(stream, &one, &p, error);
        if (status)
            error_prefix(error, "frame %zu", frame);
        TRY(status);
        note_prediction(d, frame, p);
        note_events(d, stream);
    }
    d->warning = gep_stream_warning(stream);
    TRY(gep_stream_close(stream, GEP_REASON_END, error));
    note_events(d, stream);
    return d->events.failed ? FAIL_MEMORY(error) : GEP_OK;
}

static gep_status decode(const gep_model *model, const float *probs, size_t frames, size_t width,
                         double fps, const span_array *told, const gep_progress *progress,
                         gep_decoding **out, gep_error *error) {
    gep_decoder *decoder = NULL;
    gep_stream *stream = NULL;
    *out = NULL;
    if (!frames)
        return FAIL(error, GEP_ERROR_LENGTH, "there are no frames; give at least one");
    gep_status status = gep_decoder_new(model, &decoder, error);
    if (!status)
        status = gep_stream_new(decoder, fps, &stream, error);
    if (!status)
        *out = allocate(frames, model->labels.count,
                        settings_horizon(&model->settings, gep_stream_fps(stream)));
    if (!status)
        status = *out ? follow(stream, model, probs, width, told, progress, *out, error)
                      : FAIL_MEMORY(error);
    gep_stream_free(stream);
    gep_decoder_free(decoder);
    if (status) {
        gep_decoding_free(*out);
        *out = NULL;
    }
    return status;
}

gep_status gep_decode(const gep_model *model, const float *probs, size_t frames, size_t width,
                      double fps, const gep_progress *progress, gep_decoding **out,
                      gep_error *error) {
    return decode(model, probs, frames, width, fps, &(span_array){0}, progress, out, error);
}

gep_status gep_align(const gep_model *model, const float *probs, size_t frames, size_t width,
                     double fps, const int32_t *transcript, size_t count, gep_decoding **out,
                     gep_error *error) {
    span_array found = {0};
    transcribed given = {probs, frames, fps > 0 ? fps : gep_model_fps(model), transcript, count};
    *out = NULL;
    gep_status status = force_alignment_of_input(model, given, width, &found, error);
    if (!status)
        status = decode(model, probs, frames, width, fps, &found, NULL, out, error);
    array_free(&found);
    return status;
}

gep_status gep_draw_timeline(const gep_model *model, const int32_t *raw, const int32_t *current,
                             const int32_t *final, size_t frames, double fps, gep_bytes *out,
                             gep_error *error) {
    dataset about = {.labels = &model->labels,
                     .background = model->background,
                     .fps = fps > 0 ? fps : gep_model_fps(model)};
    const int32_t *const rows[] = {raw, current, final};
    for (size_t i = 0; i < frames * COUNT_OF(rows); i++)
        if (rows[i / frames][i % frames] >= (int32_t)model->labels.count)
            return FAIL(error, GEP_ERROR_VALUE, "frame %zu has no label of the model's",
                        i % frames);
    figure f;
    figure_begin(&f, &about);
    figure_timelines(&f, &(example){.name = "", .frames = frames}, raw, current, final);
    f.y += 12;
    figure_end(&f, out);
    return out->failed ? FAIL_MEMORY(error) : GEP_OK;
}
