#include "decode/stream.h"

#include "base/fail.h"
#include "base/numeric.h"
#include "decode/advance.h"
#include "decode/input.h"

#include <math.h>
#include <string.h>

/* A gap is crossed in at most this many steps, however long it is. */
enum { GAP_STEPS = 32 };

/* Seconds over which `fit` remembers an escape. */
static const double stray_memory = 1.5;

static void leave_decoder(gep_stream *s) {
    if (!s->decoder)
        return;
    *(s->previous ? &s->previous->next : &s->decoder->streams) = s->next;
    if (s->next)
        s->next->previous = s->previous;
    s->decoder->stream_count--;
    decoder_drop_timing(s->decoder, s->timing);
}

static bool join_decoder(gep_stream *s, gep_decoder *d) {
    double *goals = NEW(double, d->model->bound.goals.count);
    timing *t =
        goals ? decoder_take_timing(d, s->asked_fps > 0 ? s->asked_fps : gep_model_fps(d->model))
              : NULL;
    if (!t) {
        free(goals);
        return false;
    }
    leave_decoder(s);
    free(s->goals);
    s->goals = goals;
    s->timing = t;
    s->decoder = d;
    s->previous = NULL;
    s->next = d->streams;
    if (s->next)
        s->next->previous = s;
    d->streams = s;
    d->stream_count++;
    for (size_t i = 0; i < s->ledger.recent.count; i++)
        s->ledger.recent.at[i].goal = -1;
    return true;
}

bool stream_begin(gep_stream *s, gep_decoder *d, int32_t label, int64_t start) {
    int move = MOVE_PAUSE;
    if (label != NO_LABEL && label != d->background)
        move = state_advance(d->states, engine_start(d->states), label) ? MOVE_STEP : MOVE_INSERT;
    mark first;
    if (engine_failed(d->states) || !mark_after(d, NULL, label, move, &first) ||
        !array_reserve(&s->trail.marks, 1) || !array_reserve(&s->beam.cells, 1) ||
        !array_reserve(&s->beam.records, 1) || (d != s->decoder && !join_decoder(s, d)))
        return false;
    s->successor = NULL;
    s->trail.marks.at[0] = first;
    s->trail.marks.count = 1;
    s->trail.path_from = NULL;
    return beam_reset(&s->beam, first.state, (record){start, -1, (int16_t)label, (uint8_t)move});
}

gep_status gep_stream_new(gep_decoder *decoder, double fps, gep_stream **out, gep_error *error) {
    *out = NULL;
    if (fps != 0 && !(fps >= 0.01 && fps <= 1000))
        return FAIL(error, GEP_ERROR_VALUE, "fps is %g; it must be from 0.01 to 1000", fps);
    gep_stream *s = NEW(gep_stream, 1);
    if (!s)
        return FAIL_MEMORY(error);
    s->asked_fps = fps;
    s->prediction.current = -1;
    s->promise = NEW(float, decoder->labels);
    s->habits = NEW(habit, decoder->labels);
    s->current_probs = NEW(double, decoder->labels);
    s->next_probs = NEW(double, decoder->labels);
    if (!s->promise || !s->habits || !s->current_probs || !s->next_probs ||
        !stream_begin(s, decoder, NO_LABEL, 0)) {
        gep_stream_free(s);
        return FAIL_MEMORY(error);
    }
    *out = s;
    return GEP_OK;
}

void gep_stream_free(gep_stream *stream) {
    if (!stream)
        return;
    leave_decoder(stream);
    beam_free(&stream->beam);
    trail_free(&stream->trail);
    ledger_free(&stream->ledger);
    array_free(&stream->future);
    free(stream->promise);
    free(stream->habits);
    free(stream->current_probs);
    free(stream->next_probs);
    free(stream->goals);
    free(stream);
}

/* Lets the durations run on with nothing seen. */
static bool cross_gap(gep_stream *s, double missed) {
    gep_decoder *d = s->decoder;
    int steps = (int)fmin(ceil(missed), GAP_STEPS);
    chain *chains = NEW(chain, d->labels + 1);
    for (size_t k = 0; chains && k < d->labels; k++) {
        chains[k] = chain_hasten(&s->timing->chains[k], (float)fmin(missed / steps, 1e9));
        d->scratch.emission[k] = 1;
    }
    evidence ev = {s->frames, chains, d->scratch.emission, d->scratch.emission,
                   timing_decay(s->timing, missed / steps, stray_memory)};
    bool ok = chains != NULL;
    for (float likelihood = 0; ok && steps > 0; steps--)
        ok = advance_merged(d, &s->beam, &ev, &likelihood);
    free(chains);
    return ok;
}

/* A two-state filter. Under "noise", labels come in no order: a frame is as likely as a blend of
 * the classifier's choice and a blind guess, with a small bonus that lets blank input count too. */
static void weigh_noise(gep_stream *s, double likelihood, double mean_emission) {
    double fps = s->timing->fps, onset = 1 / (1 + 120 * fps), relief = 1 / (1 + 10 * fps);
    double prior = s->noise * (1 - relief) + (1 - s->noise) * onset;
    double noise = prior * (0.25 + 0.75 * mean_emission) * (1 + 0.25 * fmin(s->timing->scale, 1));
    s->noise = noise / (noise + (1 - prior) * likelihood);
}

static gep_status advance_default(gep_stream *s, double missed, gep_error *error) {
    gep_decoder *d = s->decoder;
    if (missed > 0 && s->frames && !cross_gap(s, missed))
        return FAIL_MEMORY(error);
    float mean = emission_weigh(d, s->timing, d->scratch.probs, !s->frames, s->habits, s->promise),
          likelihood = 0;
    evidence ev = {s->frames, s->timing->chains, d->scratch.emission, s->promise,
                   timing_decay(s->timing, 1, stray_memory)};
    if (!advance_merged(d, &s->beam, &ev, &likelihood))
        return FAIL_MEMORY(error);
    if (likelihood == 0)
        return FAIL(error, GEP_ERROR_IMPOSSIBLE,
                    "frame %lld fits no action that the grammar can begin with; give the start "
                    "rule an action, or raise --escape so that a stream may leave the grammar",
                    (long long)s->frames);
    weigh_noise(s, likelihood, mean);
    return GEP_OK;
}

gep_status stream_check_open(const gep_stream *s, bool detecting, gep_error *error) {
    if (s->broken)
        return FAIL(error, GEP_ERROR_MEMORY,
                    "the stream ran out of memory earlier; open a new one");
    if (s->closed)
        return FAIL(error, GEP_ERROR_USAGE, "the stream is closed; open a new one");
    if (s->frames && detecting != s->detecting)
        return FAIL(error, GEP_ERROR_MESSAGE, "the stream has had %s; use another stream for %s",
                    detecting ? "frames" : "detections", detecting ? "detections" : "frames");
    return GEP_OK;
}

static gep_status read_frame(const gep_stream *s, const gep_frame *frame, gep_error *error) {
    gep_decoder *d = s->decoder;
    if (frame->size < sizeof *frame || !(frame->missed >= 0))
        return FAIL(error, GEP_ERROR_USAGE,
                    "set a gep_frame's size to sizeof(gep_frame), and missed to 0 or more");
    TRY(input_convert(d->settings.input, &d->model->labels, "probs", frame->probs, frame->count,
                      d->scratch.probs, error));
    if (!frame->next_probs)
        return GEP_OK;
    return input_convert(d->settings.input, &d->model->labels, "next_probs", frame->next_probs,
                         frame->next_count, d->scratch.hint, error);
}

gep_status gep_stream_push_frame(gep_stream *stream, const gep_frame *frame,
                                 const gep_prediction **out, gep_error *error) {
    *out = NULL;
    ledger_clear_events(&stream->ledger);
    TRY(stream_check_open(stream, false, error));
    if (stream->successor && !stream->frames &&
        !stream_begin(stream, stream->successor, NO_LABEL, 0))
        return FAIL_MEMORY(error);
    TRY(read_frame(stream, frame, error));
    gep_decoder *d = stream->decoder;
    decoder_tidy(d);
    if (d->settings.plain)
        TRY(advance_plain(d, &stream->beam, stream->frames, d->scratch.probs, error));
    else
        TRY(advance_default(stream, frame->missed, error));
    stream->frames++;
    stream->prediction.raw = (int32_t)argmax(d->scratch.probs, d->labels);
    if (!stream_commit(stream) ||
        !stream_predict(stream, frame->next_probs ? d->scratch.hint : NULL))
        return FAIL_MEMORY(error);
    *out = &stream->prediction;
    return GEP_OK;
}

gep_status gep_stream_push(gep_stream *stream, const float *probs, size_t count,
                           const gep_prediction **out, gep_error *error) {
    gep_frame frame = {.size = sizeof frame, .probs = probs, .count = count};
    return gep_stream_push_frame(stream, &frame, out, error);
}

gep_status gep_stream_close(gep_stream *stream, gep_reason reason, gep_error *error) {
    ledger_clear_events(&stream->ledger);
    TRY(stream_check_open(stream, stream->detecting, error));
    stream->closed = stream_commit_all(stream, reason);
    return stream->closed ? GEP_OK : FAIL_MEMORY(error);
}

const gep_event *gep_stream_next_event(gep_stream *stream) {
    ledger *l = &stream->ledger;
    if (l->events_read == l->events.count)
        return NULL;
    const event *e = &l->events.at[l->events_read++];
    l->shown = (gep_event){e->model, e->report ? NULL : &e->segment,
                           e->report ? &e->report->episode : NULL, e->index};
    return &l->shown;
}

static bool open_steps(gep_stream *s, step_array *steps) {
    const int_array *path = &s->decoder->scratch.path;
    const step_array *final = &s->ledger.steps;
    const cell *shown = s->decoder->settings.plain || s->detecting
                            ? NULL
                            : beam_best(&s->beam, s->prediction.current);
    if (!stream_follow(s, shown ? shown : beam_best(&s->beam, NO_LABEL)) ||
        !array_reserve(steps, final->count + (path->count + 1) * (MAX_SKIPPED + 1)) || !steps->at)
        return false;
    for (; steps->count < final->count; steps->count++)
        steps->at[steps->count] = final->at[steps->count];
    for (size_t i = 0; i <= path->count; i++) {
        if (s->trail.marks.at[i].move & MOVE_RESTART)
            steps->count = 0;
        if (steps->count < final->count || !s->ledger.truncated)
            steps_append(steps, &s->trail.marks.at[i], mark_start(s, i), mark_start(s, i + 1));
    }
    return true;
}

gep_status gep_stream_tree(gep_stream *stream, gep_tree **out, gep_error *error) {
    *out = NULL;
    TRY(stream_check_open(stream, stream->detecting, error));
    step_array steps = {0};
    if (open_steps(stream, &steps))
        *out = steps_tree(stream->decoder, &steps);
    array_free(&steps);
    return *out ? GEP_OK : FAIL_MEMORY(error);
}

gep_status gep_stream_switch(gep_stream *stream, gep_decoder *decoder, gep_error *error) {
    const gep_decoder *old = stream->decoder;
    stream->successor = NULL;
    if (!decoder || decoder == old)
        return GEP_OK;
    bool same = decoder->labels == old->labels && decoder->settings.plain == old->settings.plain;
    for (size_t k = 0; same && k < old->labels; k++)
        same = strcmp(decoder->model->labels.at[k], old->model->labels.at[k]) == 0;
    if (!same)
        return FAIL(error, GEP_ERROR_USAGE,
                    "the new model has other labels or another mode; open a new stream for it");
    stream->successor = decoder;
    return GEP_OK;
}

double gep_stream_fps(const gep_stream *stream) {
    return stream->timing->fps;
}

const char *gep_reason_name(gep_reason reason) {
    static const char *const words[] = {"finished", "end", "idle", "shutdown"};
    return (size_t)reason < COUNT_OF(words) ? words[reason] : "unknown";
}
