#include "proto/feed.h"

#include "base/fail.h"

#include <math.h>

/* A counter has restarted, and the frame is not late, if it is back where it began or at 0, if it
 * fell further than frames are ever reordered, or if it has gone on rising from where it fell. */
enum { REORDER_FRAMES = 100, STALE_RUN = 3 };
static const double reorder_seconds = 10;

/* Clocks jitter, so `time` shows a gap only past this many frame periods. */
static const double gap_periods = 1.75, gap_periods_despite_seq = 4;

/* One message must not keep the daemon busy for long, so a frame is repeated so often at most. The
 * rest of its time counts as missed frames, which advance the durations. */
static const double most_copies = 4096, most_missed = 1e9;

gep_status feed_open(feed *f, gep_decoder *decoder, const gep_model *model, double fps,
                     gep_error *error) {
    *f = (feed){.model = model, .rate_stated = fps > 0, .episode_start = NAN};
    return gep_stream_new(decoder, fps, &f->stream, error);
}

static bool has_restarted(const counter *c, double value, double step, double window) {
    double back = c->last - value;
    return back > window || (back > 1.5 * step && (value == 0 || value <= c->first)) ||
           (c->stale_count >= STALE_RUN && value > c->stale);
}

static gep_status refuse(feed *f, counter *c, const char *key, double value, gep_error *error) {
    c->stale_count = c->stale_count && value > c->stale ? MIN(c->stale_count + 1, STALE_RUN) : 1;
    c->stale = value;
    if (value == c->last) {
        f->counts.duplicates++;
        return FAIL(error, GEP_ERROR_DUPLICATE,
                    "%s %.17g is a duplicate, and was not decoded; send each frame once", key,
                    value);
    }
    f->counts.late++;
    return FAIL(error, GEP_ERROR_LATE,
                "%s %.17g is late, after %.17g, and was not decoded; send frames in order", key,
                value, c->last);
}

static void note(counter *c, bool given, double value, bool restarted) {
    if (given)
        *c = (counter){true, c->known && !restarted ? c->first : value, value, 0, 0};
    else
        c->known = false;
}

/* `period` is the time since the frame before, or NaN. */
static double missed_frames(const feed *f, const double *seq, double period) {
    bool counted = seq && f->seq.known;
    bool known = f->rate_stated || f->following ||
                 (!isnan(period) && gep_model_setting(f->model, "fps") > 0);
    double periods = known && !isnan(period) ? period * gep_stream_fps(f->stream) : 0;
    double by_time = periods > gap_periods ? round(periods) - 1 : 0;
    /* A producer that scores every 16th picture may count the pictures. */
    if (counted && *seq - f->seq.last >= 2)
        return fmin(floor(*seq - f->seq.last) - 1,
                    f->following && periods > 0 ? by_time : INFINITY);
    return counted && periods <= gap_periods_despite_seq ? 0 : by_time;
}

/* Pushes a frame at the rate that its time suggests. If it is refused, the rate is as before. */
static gep_status push_frame(feed *f, gep_frame *frame, const double *seq, double period,
                             const gep_prediction **out, gep_error *error) {
    feed before = *f;
    double fps = gep_stream_fps(f->stream);
    double followed =
        !f->rate_stated && period > 0 ? cadence_follow(&f->cadence, period, fps) : fps;
    if (followed != fps)
        TRY(gep_stream_set_fps(f->stream, followed, error));
    f->following |= followed != fps;
    /* Periods that never fitted the old rate were no gaps. */
    if (followed != fps && !before.cadence.confirmed)
        f->counts.gaps = f->counts.missed = 0;
    frame->missed = fmin(missed_frames(f, seq, period), most_missed);
    gep_status status = gep_stream_push_frame(f->stream, frame, out, error);
    if (status && followed != fps)
        gep_stream_set_fps(f->stream, fps, NULL);
    if (status)
        *f = before;
    return status;
}

static gep_status repeat_frame(feed *f, double copies, feed_listener listener, gep_error *error) {
    gep_frame copy = {.size = sizeof copy, .probs = f->hold.frame.at, .count = f->hold.frame.count};
    for (int left = (int)fmin(copies, most_copies); left > 0; left--) {
        const gep_prediction *prediction = NULL;
        gep_status status = gep_stream_push_frame(f->stream, &copy, &prediction, error);
        if (status == GEP_OK || status == GEP_ERROR_MEMORY)
            f->latest = prediction;
        f->model = gep_stream_model(f->stream);
        TRY(status);
        f->hold.until += 1 / gep_stream_fps(f->stream);
        if (listener.take_events)
            TRY(listener.take_events(listener.context));
    }
    return GEP_OK;
}

/* Pushes a frame, after the one before it if that holds. `seq` may be NULL. */
static gep_status take_frame(feed *f, const ingest *message, gep_frame *frame, const double *seq,
                             arrival came, feed_listener listener, const gep_prediction **out,
                             gep_error *error) {
    came.fps = gep_stream_fps(f->stream);
    came.is_choice = message->is_choice;
    came.skips = seq && f->seq.known && *seq - f->seq.last >= 2;
    bool may_keep = !isnan(came.time) && (message->hold == HOLD_WANTED || came.is_choice);
    if (may_keep && !array_reserve(&f->hold.frame, frame->count))
        return FAIL_MEMORY(error);
    if (hold_reaches(&f->hold, &came, frame)) {
        double copies = hold_copies(&f->hold, came.time, came.fps);
        TRY(repeat_frame(f, copies, listener, error));
        frame->missed = fmin(fmax(copies - most_copies, 0), most_missed);
        TRY(gep_stream_push_frame(f->stream, frame, out, error));
    } else {
        TRY(push_frame(f, frame, seq, came.period, out, error));
    }
    hold_note(&f->hold, &came, frame, message->hold);
    return GEP_OK;
}

gep_status feed_push(feed *f, ingest *message, feed_listener listener, gep_error *error) {
    /* A tell may come from anyone, so it has no place in the producer's count. */
    if (!ingest_has_input(message))
        return gep_stream_tell(f->stream, &message->tell, error);
    /* A tell may have opened the stream, but it is the first frame that fixes the rate. */
    if (!f->begun && message->fps > 0 && message->fps != gep_stream_fps(f->stream))
        TRY(gep_stream_set_fps(f->stream, message->fps, error));
    f->rate_stated |= !f->begun && message->fps > 0;
    double seq = 0, time = 0;
    bool has_seq = wire_number(&message->seq, &seq), has_time = wire_number(&message->time, &time);
    counter *c = has_seq ? &f->seq : &f->time;
    double value = has_seq ? seq : time;
    /* Past 2^53 a double cannot tell neighbours apart, so such a counter is only echoed. */
    bool behind = (has_seq || (has_time && !message->detections)) && c->known && value <= c->last &&
                  fabs(value) < 0x1p53;
    if (behind && !has_restarted(c, value, has_seq ? 1 : 1 / gep_stream_fps(f->stream),
                                 has_seq ? REORDER_FRAMES : reorder_seconds))
        return refuse(f, c, has_seq ? "seq" : "time", value, error);

    gep_frame frame = {0};
    TRY(message->detections ? ingest_detections(message, f->model, error)
                            : ingest_frame(message, f->model, &frame, error));
    if (has_time && !timeline_prepare(&f->times, f->committed))
        return FAIL_MEMORY(error);
    const gep_prediction *prediction = NULL;
    gep_stream_defer(f->stream, f->deferring);
    arrival came = {.time = has_time ? time : NAN,
                    .period = has_time && !behind && f->time.known ? time - f->time.last : NAN};
    const double *counted = has_seq && !behind && fabs(seq) < 0x1p53 ? &seq : NULL;
    gep_status status =
        message->detections
            ? gep_stream_detect(f->stream, message->detected.at, message->detected.count, came.time,
                                &prediction, error)
            : take_frame(f, message, &frame, counted, came, listener, &prediction, error);
    if (status == GEP_OK || status == GEP_ERROR_MEMORY)
        f->latest = prediction;
    f->model = gep_stream_model(f->stream);
    if (status)
        return status;
    f->begun = true;
    f->guessed |= !message->detections && !message->named && !gep_model_names_columns(f->model);
    f->committed = prediction->committed;
    f->detecting = message->detections != NULL;
    if (has_time)
        timeline_add(&f->times, prediction->frame, time);
    f->latest_seq = message->seq;
    f->latest_time = message->time;
    f->counts.gaps += frame.missed > 0;
    f->counts.missed += (int64_t)frame.missed;
    f->counts.restarts += behind;
    note(&f->seq, has_seq, seq, behind);
    note(&f->time, has_time, time, behind);
    return GEP_OK;
}

gep_status feed_end(feed *f, const ingest *last, gep_reason reason, feed_listener listener,
                    gep_error *error) {
    double time = NAN;
    if (last && !ingest_has_input(last))
        wire_number(&last->time, &time);
    /* A stream that cannot take the copies is closed all the same. */
    (void)repeat_frame(f, hold_last_copies(&f->hold, time, gep_stream_fps(f->stream)), listener,
                       error);
    return gep_stream_close(f->stream, reason, error);
}

const char *feed_warning(feed *f) {
    if (hold_take_warning(&f->hold))
        return "a frame seems to come only when the label changes, and one frame is too little to "
               "show an action; send every frame, or send each change with hold: true";
    if (!f->guessed || f->warned)
        return f->stream ? gep_stream_warning(f->stream) : NULL;
    f->warned = true;
    return "neither the model nor the frames name the columns, so their order is guessed from the "
           "rules; state it with %labels or --labels";
}

void feed_close(feed *f) {
    gep_stream_free(f->stream);
    f->stream = NULL;
    array_free(&f->times);
    array_free(&f->hold.frame);
}

static double time_of(const feed *f, int64_t frame) {
    double fps = gep_stream_fps(f->stream);
    if (f->detecting)
        return f->times.count ? gep_stream_origin(f->stream) + (double)frame / fps : NAN;
    return timeline_at(&f->times, frame, fps);
}

time_span feed_times_of(feed *f, const gep_event *event) {
    if (event->segment) {
        time_span times = {time_of(f, event->segment->start), time_of(f, event->segment->end)};
        f->episode_start = isnan(f->episode_start) ? times.start : f->episode_start;
        return times;
    }
    time_span times = {f->episode_start, time_of(f, event->episode->end)};
    f->episode_start = times.end;
    return times;
}

void feed_counts_add(feed_counts *sum, const feed_counts *more) {
    sum->gaps += more->gaps;
    sum->missed += more->missed;
    sum->duplicates += more->duplicates;
    sum->late += more->late;
    sum->restarts += more->restarts;
}
