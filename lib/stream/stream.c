/* A stream's life, and the stages of its frames. */
#include "stream/stream.h"

#include "base/fail.h"
#include "base/numeric.h"
#include "check/corrections.h"
#include "check/report.h"
#include "search/detections.h"
#include "search/next_probs.h"
#include "search/plain.h"

#include <string.h>

/* A longer gap changes nothing more, as every segment is in overtime by then. */
static const double longest_gap = 1e9;

static void leave_decoder(gep_stream *s) {
    if (!s->decoder)
        return;
    *(s->previous ? &s->previous->next : &s->decoder->streams) = s->next;
    if (s->next)
        s->next->previous = s->previous;
    s->decoder->stream_count--;
    if (s->decoder->latest == s)
        s->decoder->latest = NULL;
    decoder_drop_timing(s->decoder, s->timing);
}

static void join_decoder(gep_stream *s, gep_decoder *d, const timing *t) {
    s->timing = t;
    s->decoder = d;
    s->previous = NULL;
    s->next = d->streams;
    if (s->next)
        s->next->previous = s;
    d->streams = s;
    d->stream_count++;
}

/* A search whose one parse is in this segment, at the beginning of an activity. */
static search *open_search(const gep_stream *s, gep_decoder *d, const timing *t, int32_t label,
                           int64_t start) {
    network *n = &d->network;
    backpointer root = {.start = start,
                        .state = engine_start(n->engine),
                        .label = (int16_t)label,
                        .move = MOVE_PAUSE};
    if (label != NO_LABEL && label != n->background) {
        engine_allow(n->engine, n->budget);
        grammar_state *after = network_advance(n, root.state, label);
        root.move = after ? MOVE_STEP : MOVE_INSERT;
        root.state = after ? after : root.state;
    }
    if (network_failed(n))
        return NULL;
    if (s->detecting)
        return detections_search_new(n, t, d->beam, d->settings.overlap * t->fps, d->settings.plain,
                                     root);
    if (d->settings.plain)
        return plain_search_new(n, t, d->beam, root);
    return frames_search_new(n, t, d->beam, d->frames_workspace, root, (double)(s->frames - start));
}

bool stream_begin(gep_stream *s, int32_t label, int64_t start) {
    gep_decoder *d = s->successor ? s->successor : s->decoder;
    timescale scales = s->successor ? timescale_begin(d->model) : s->timescale;
    const timing *t = decoder_take_timing(
        d, s->asked_fps > 0 ? s->asked_fps : gep_model_fps(d->model), scales.step_seconds);
    search *opened = t ? open_search(s, d, t, label, start) : NULL;
    if (!opened || !next_probs_begin(opened) ||
        !predictor_begin(&s->predictor, d->model, &d->settings, d->forecast_workspace) ||
        !check_begin(&s->check, d->model, d->aligner, t)) {
        search_free(opened);
        if (t)
            decoder_drop_timing(d, t);
        return false;
    }
    search_free(s->search);
    s->search = opened;
    s->check.unchecked = d->settings.unchecked;
    history_begin(&s->history, d->model, &d->settings, d->paths);
    leave_decoder(s);
    join_decoder(s, d, t);
    d->latest = s;
    s->successor = NULL;
    s->timescale = scales;
    opened->lag = stream_weighting(s).lag;
    return true;
}

bool stream_retime(gep_stream *s, double fps, double step_seconds) {
    const timing *old = s->timing, *t = decoder_take_timing(s->decoder, fps, step_seconds);
    if (!t)
        return false;
    search_retime(s->search, t, s->frames);
    decoder_drop_timing(s->decoder, old);
    s->check.classifier_errs = timescale_is_unsteady(&s->timescale);
    check_retime(&s->check, t);
    s->timing = t;
    s->timescale.step_seconds = step_seconds;
    s->search->lag = stream_weighting(s).lag;
    return true;
}

static gep_status check_fps(double fps, gep_error *error) {
    if (fps != 0 && !(fps >= 0.01 && fps <= 1000))
        return FAIL(error, GEP_ERROR_VALUE, "fps is %g; it must be from 0.01 to 1000", fps);
    return GEP_OK;
}

gep_status gep_stream_new(gep_decoder *decoder, double fps, gep_stream **out, gep_error *error) {
    *out = NULL;
    TRY(check_fps(fps, error));
    gep_stream *s = NEW(gep_stream, 1);
    if (!s)
        return FAIL_MEMORY(error);
    *s = (gep_stream){.successor = decoder, .asked_fps = fps, .told_now = NO_LABEL};
    if (!evidence_init(&s->evidence, decoder->network.labels) || !stream_begin(s, NO_LABEL, 0)) {
        gep_stream_free(s);
        return FAIL_MEMORY(error);
    }
    *out = s;
    return GEP_OK;
}

void gep_stream_free(gep_stream *stream) {
    if (!stream)
        return;
    evidence_free(&stream->evidence);
    array_free(&stream->undelayed);
    search_free(stream->search);
    history_free(&stream->history);
    check_free(&stream->check);
    predictor_free(&stream->predictor);
    leave_decoder(stream);
    free(stream);
}

gep_status stream_check_open(const gep_stream *s, bool detecting, gep_error *error) {
    if (s->broken)
        return FAIL(error, GEP_ERROR_MEMORY,
                    "the stream ran out of memory earlier; open a new one");
    if (s->closed)
        return FAIL(error, GEP_ERROR_USAGE, "the stream is closed; open a new one");
    if ((s->frames || s->detecting) && detecting != s->detecting)
        return FAIL(error, GEP_ERROR_MESSAGE, "the stream has had %s; use another stream for %s",
                    detecting ? "frames" : "detections", detecting ? "detections" : "frames");
    return GEP_OK;
}

/* Drops the states that no stream holds, from a cache that is full. */
static void tidy_caches(gep_decoder *d) {
    if (engine_full(d->network.engine)) {
        engine_begin_sweep(d->network.engine);
        network_keep(&d->network);
        for (gep_stream *s = d->streams; s; s = s->next)
            search_keep(s->search);
        for (gep_stream *s = d->streams; s; s = s->next)
            search_keep_past(s->search);
        engine_end_sweep(d->network.engine);
    }
    if (engine_full(d->paths)) {
        engine_begin_sweep(d->paths);
        for (gep_stream *s = d->streams; s; s = s->next)
            rule_path_keep(&s->history.path);
        engine_end_sweep(d->paths);
    }
}

gep_status stream_search(gep_stream *s, const observation *seen, gep_error *error) {
    tidy_caches(s->decoder);
    s->decoder->latest = s;
    TRY(s->search->methods->advance(s->search, seen, error));
    s->incomplete = false;
    next_probs_update(s->search);
    search_check(s->search);
    return GEP_OK;
}

/* The steps that have just become final show how long steps take. */
static void note_steps(gep_stream *s) {
    const event_queue *events = &s->check.events;
    for (const event *e = events->all.at; e < array_end(&events->all); e++)
        if (!e->report && e->segment.expected && e->segment.label != NO_LABEL &&
            e->segment.label != s->decoder->network.background)
            timescale_add_step(&s->timescale,
                               (double)(e->segment.end - e->segment.start) / s->timing->fps);
}

static bool follow_pace(gep_stream *s) {
    double due = timescale_due_step(&s->timescale);
    s->check.classifier_errs = timescale_is_unsteady(&s->timescale);
    check_retime(&s->check, s->timing);
    return s->decoder->model->all_timed || due == s->timescale.step_seconds ||
           stream_retime(s, s->timing->fps, due);
}

/* History: what all parses agree on, or is overdue, becomes final. At an endpoint the stream begins
 * a new activity. It moves to a model that is waiting only where an episode begins. */
static bool commit_past(gep_stream *s) {
    history *h = &s->history;
    if (!history_advance(h, s->search, s->frames, check_standing(&s->check, s->successor)) ||
        !check_commit(&s->check, h, s->search, s->frames, GEP_REASON_FINISHED))
        return false;
    note_steps(s);
    episode_standing standing = check_standing(&s->check, s->successor);
    if (!h->parse.ends && !(standing.moving && history_is_at_start(h, standing)))
        return true;
    const backpointer *latest = &array_last(&h->parse.segments).step;
    return stream_begin(s, latest->label, latest->start);
}

/* Check: the parse that is shown is held against the plan. */
static bool show_parse(gep_stream *s, const double *probs, gep_prediction *out) {
    history *h = &s->history;
    parse shown = predictor_shown(&s->predictor, s->search);
    return history_observe(h, out) && history_follow(h, s->search, shown, s->frames) &&
           check_observe(&s->check, probs, out) &&
           check_update(&s->check, h, s->search, s->frames) && history_show(h, shown, out) &&
           check_show(&s->check, h, out) &&
           (check_leads(&s->check) || history_show_path(h, shown, out));
}

int64_t stream_delay(const gep_stream *s) {
    const settings *given = &s->decoder->settings;
    return given->plain || s->detecting ? 0 : llround(given->delay * s->timing->fps);
}

/* The past was earlier than the classifier showed. */
static bool undelay(gep_stream *s, gep_prediction *out) {
    const check_basis *basis = &s->check.basis;
    if (!array_reserve(&s->undelayed, out->segment_count))
        return false;
    for (size_t i = 0; i < out->segment_count; i++) {
        gep_segment *segment = &s->undelayed.at[i];
        *segment = out->segments[i];
        segment->start = basis_undelay(basis, segment->start);
        segment->end = basis_undelay(basis, segment->end);
    }
    out->segments = s->undelayed.at;
    out->since = basis_undelay(basis, out->since);
    out->committed = basis_undelay(basis, out->committed);
    return true;
}

void gep_stream_defer(gep_stream *stream, bool deferring) {
    stream->deferring = deferring;
}

gep_status gep_stream_complete(gep_stream *stream, gep_error *error) {
    if (!stream->incomplete)
        return GEP_OK;
    network *n = &stream->decoder->network;
    /* A forecast gets what its frame has left of the budget, unless another has come since. */
    if (stream->decoder->latest != stream)
        engine_allow(n->engine, n->budget);
    if (!predict_future(&stream->predictor, stream->search))
        return FAIL_MEMORY(error);
    stream->incomplete = false;

    /* The next action too will come earlier than a late classifier shows. */
    gep_prediction *out = &stream->predictor.prediction;
    double late = (double)stream->check.basis.delay / stream->timing->fps;
    out->next_in = fmax(out->next_in - late, 0);
    for (size_t i = 0; i < COUNT_OF(out->when); i++)
        out->when[i] = fmax(out->when[i] - late, 0);
    return GEP_OK;
}

gep_status stream_conclude(gep_stream *s, frame_facts facts, const gep_prediction **out,
                           gep_error *error) {
    s->broken = !commit_past(s);
    if (s->broken)
        return FAIL_MEMORY(error);
    search_check(s->search);

    /* Prediction: sums over the hypotheses that are left. */
    predictor *p = &s->predictor;
    predict_present(p, s->search, facts);
    s->broken = !show_parse(s, facts.probs, &p->prediction);
    if (s->broken)
        return FAIL_MEMORY(error);
    predict_remember(p, s->search, facts,
                     (episode_facts){s->history.committed.episodes, s->check.tempo});
    if (s->check.basis.delay && !undelay(s, &p->prediction))
        return FAIL_MEMORY(error);
    s->incomplete = true;
    if (!s->deferring)
        TRY(gep_stream_complete(s, error));
    *out = &p->prediction;
    return GEP_OK;
}

/* Changes nothing if the tell is refused. */
static gep_status take_tell(gep_stream *s, const gep_tell *tell, gep_error *error) {
    statement told;
    TRY(gep_stream_complete(s, error));
    if (!check_prepare(&s->check))
        return FAIL_MEMORY(error);
    TRY(statement_read(&s->check, s->search, tell, &told, error));
    s->broken = !corrections_apply(&s->check, s->search, told, s->frames);
    s->told_now = told.now >= 0 ? told.now : s->told_now;
    return s->broken ? FAIL_MEMORY(error) : GEP_OK;
}

/* A late classifier's first frames are about the time before the stream, so they count as blank.
 * Once a segment is final the delay stays, or the next would not begin where that one ends. */
static void pass_over_delay(gep_stream *s) {
    size_t labels = s->decoder->network.labels;
    int64_t *delay = &s->check.basis.delay;
    *delay = s->history.committed.segments ? *delay : stream_delay(s);
    for (size_t k = 0; *delay && s->frames <= *delay && k < labels; k++)
        s->evidence.probs[k] = 1 / (double)labels;
}

gep_status gep_stream_push_frame(gep_stream *stream, const gep_frame *frame,
                                 const gep_prediction **out, gep_error *error) {
    *out = NULL;
    check_begin_call(&stream->check);
    TRY(stream_check_open(stream, false, error));
    if (check_standing(&stream->check, stream->successor).moving && !stream->frames &&
        !stream_begin(stream, NO_LABEL, 0))
        return FAIL_MEMORY(error);

    /* Evidence: the classifier's output is checked, and becomes a weight for each label. */
    const gep_decoder *d = stream->decoder;
    evidence *e = &stream->evidence;
    TRY(evidence_read(e, d->model, &d->settings, frame, error));
    bool has_tell =
        frame->size >= offsetof(gep_frame, tell) + sizeof(const gep_tell *) && frame->tell;
    if (has_tell)
        TRY(take_tell(stream, frame->tell, error));
    int32_t raw = (int32_t)argmax(e->probs, d->network.labels), told = stream->told_now;
    stream->told_now = NO_LABEL;
    flatness_observe(&stream->flatness, e->probs, d->network.labels);
    pass_over_delay(stream);
    observation seen = {
        .frame = stream->frames, .missed = fmin(frame->missed, longest_gap), .probs = e->probs};
    if (!d->settings.plain) {
        timescale_observe(&stream->timescale, d->model, e->probs, raw, 1 / stream->timing->fps);
        if (!follow_pace(stream))
            return FAIL_MEMORY(error);
    }
    weighting how = stream_weighting(stream);
    stream->search->lag = how.lag;
    if (!d->settings.plain)
        evidence_weigh(e, d->model, &d->settings, stream->timing, how, &seen);
    if (told != NO_LABEL)
        evidence_impose(e, d->network.labels, told, &seen);

    /* Search: every hypothesis is extended by the frame. */
    TRY(stream_search(stream, &seen, error));

    frame_facts facts = {.frame = stream->frames++,
                         .raw = raw,
                         .probs = e->probs,
                         .next_hint = frame->next_probs ? e->next_probs : NULL,
                         .emission = e->weighed ? e->emission : NULL,
                         .lasting = e->lasting,
                         .scale = how.scale,
                         .steady = how.steady};
    return stream_conclude(stream, facts, out, error);
}

gep_status gep_stream_push(gep_stream *stream, const float *probs, size_t count,
                           const gep_prediction **out, gep_error *error) {
    gep_frame frame = {.size = sizeof frame, .probs = probs, .count = count};
    return gep_stream_push_frame(stream, &frame, out, error);
}

gep_status gep_stream_tell(gep_stream *stream, const gep_tell *tell, gep_error *error) {
    check_begin_call(&stream->check);
    TRY(stream_check_open(stream, stream->detecting, error));
    TRY(take_tell(stream, tell, error));
    history *h = &stream->history;
    stream->broken =
        !history_follow(h, stream->search, search_best(stream->search), stream->frames) ||
        !check_update(&stream->check, h, stream->search, stream->frames);
    return stream->broken ? FAIL_MEMORY(error) : GEP_OK;
}

gep_status gep_stream_close(gep_stream *stream, gep_reason reason, gep_error *error) {
    check_begin_call(&stream->check);
    TRY(stream_check_open(stream, stream->detecting, error));
    TRY(gep_stream_complete(stream, error));
    history *h = &stream->history;
    stream->closed = history_close(h, stream->search, stream->frames) &&
                     check_commit(&stream->check, h, stream->search, stream->frames, reason);
    stream->broken = !stream->closed;
    return stream->closed ? GEP_OK : FAIL_MEMORY(error);
}

const gep_event *gep_stream_next_event(gep_stream *stream) {
    return events_next(&stream->check.events);
}

const gep_mistake *gep_stream_next_mistake(gep_stream *stream) {
    return check_next_mistake(&stream->check);
}

const char *gep_stream_mistake_step(const gep_stream *stream) {
    return stream->check.mistake_step;
}

const gep_checklist *gep_stream_checklist(const gep_stream *stream) {
    return &stream->check.checklist.shown;
}

gep_status gep_stream_tree(gep_stream *stream, gep_tree **out, gep_error *error) {
    *out = NULL;
    TRY(stream_check_open(stream, stream->detecting, error));
    parse shown = stream->frames ? predictor_shown(&stream->predictor, stream->search)
                                 : search_best(stream->search);
    if (check_prepare(&stream->check) &&
        history_follow(&stream->history, stream->search, shown, stream->frames))
        *out = check_tree(&stream->check, &stream->history.parse);
    return *out ? GEP_OK : FAIL_MEMORY(error);
}

gep_status gep_stream_switch(gep_stream *stream, gep_decoder *decoder, gep_error *error) {
    const gep_decoder *old = stream->decoder;
    stream->successor = NULL;
    if (!decoder || decoder == old)
        return GEP_OK;
    if (!names_equal(&decoder->model->labels, &old->model->labels) ||
        decoder->settings.plain != old->settings.plain)
        return FAIL(error, GEP_ERROR_USAGE,
                    "the new model has other labels or another mode; open a new stream for it");
    stream->successor = decoder;
    return GEP_OK;
}

gep_status gep_stream_set_fps(gep_stream *stream, double fps, gep_error *error) {
    TRY(check_fps(fps, error));
    if (stream->detecting && stream->frames)
        return FAIL(error, GEP_ERROR_USAGE,
                    "the stream has had detections; open a new one at that rate");
    if (!stream_retime(stream, fps > 0 ? fps : gep_model_fps(stream->decoder->model),
                       stream->timescale.step_seconds))
        return FAIL_MEMORY(error);
    stream->asked_fps = fps;
    return GEP_OK;
}

const char *gep_stream_warning(gep_stream *stream) {
    if (!flatness_is_news(&stream->flatness))
        return NULL;
    return "the scores are too flat to decode; if they are similarities, state %input scores or "
           "pass --input scores, or let gep learn find their temperature";
}

const gep_model *gep_stream_model(const gep_stream *stream) {
    return stream->decoder->model;
}

double gep_stream_origin(const gep_stream *stream) {
    return stream->origin;
}

double gep_stream_fps(const gep_stream *stream) {
    return stream->timing->fps;
}

const char *gep_mistake_name(gep_mistake_kind kind) {
    static const char *const words[] = {"missing", "order", "extra", "overtime"};
    return (size_t)kind < COUNT_OF(words) ? words[kind] : "unknown";
}

const char *gep_step_state_name(gep_step_state state) {
    static const char *const words[] = {"done", "current", "ready", "waiting", "skipped"};
    return (size_t)state < COUNT_OF(words) ? words[state] : "unknown";
}

const char *gep_reason_name(gep_reason reason) {
    static const char *const words[] = {"finished", "end", "idle", "shutdown"};
    return (size_t)reason < COUNT_OF(words) ? words[reason] : "unknown";
}
