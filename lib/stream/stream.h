/* What a gep_stream holds: the stages of a frame, each with its own memory. */
#ifndef STREAM_STREAM_H
#define STREAM_STREAM_H

#include "check/check.h"
#include "predict/predict.h"
#include "stream/decoder.h"
#include "stream/evidence.h"

struct gep_stream {
    gep_decoder *decoder, *successor;
    gep_stream *previous, *next; /* among the decoder's streams */
    const timing *timing;
    double asked_fps;
    int64_t frames;
    int32_t told_now; /* the label of the next frame, or NO_LABEL */
    bool closed;
    bool broken;                /* memory ran out while segments were being made final */
    bool deferring, incomplete; /* see gep_stream_defer(); the latest prediction waits for that */
    bool detecting;             /* it takes detections and not frames */
    double origin;              /* then, the time of frame 0 */

    ARRAY(gep_segment) undelayed; /* the segments that are shown, if the model has a delay */
    flatness flatness;
    timescale timescale;
    evidence evidence;
    search *search;
    history history;
    check check;
    predictor predictor;
};

/* Starts afresh on the successor, if there is one, in the middle of a segment with this label (or
 * NO_LABEL) that began at `start`. If it fails, nothing has changed. */
bool stream_begin(gep_stream *s, int32_t label, int64_t start);

/* Moves it to another rate, or another duration for its untimed steps. False when memory runs out,
 * and then nothing has changed. */
bool stream_retime(gep_stream *s, double fps, double step_seconds);

/* The frames by which the model says that the classifier is late, at the stream's rate. */
int64_t stream_delay(const gep_stream *s);

static inline weighting stream_weighting(const gep_stream *s) {
    return timescale_weighting(&s->timescale, s->decoder->model, &s->decoder->settings,
                               s->timing->fps);
}

gep_status stream_check_open(const gep_stream *s, bool detecting, gep_error *error);

/* The search's stage of a frame, and then the three stages after it. */
gep_status stream_search(gep_stream *s, const observation *seen, gep_error *error);
gep_status stream_conclude(gep_stream *s, frame_facts facts, const gep_prediction **out,
                           gep_error *error);

#endif
