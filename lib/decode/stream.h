/* What a gep_stream holds. */
#ifndef DECODE_STREAM_H
#define DECODE_STREAM_H

#include "decode/emission.h"
#include "decode/ledger.h"

typedef ARRAY(gep_run) run_array;

struct gep_stream {
    gep_decoder *decoder, *successor;
    gep_stream *previous, *next; /* among the decoder's streams */
    timing *timing;
    double asked_fps;
    int64_t frames;
    bool closed;
    bool detecting; /* it takes detections and not frames */
    double origin;  /* then, the time of frame 0 */
    bool broken;    /* memory ran out while segments were being made final */

    beam beam;
    trail trail;
    ledger ledger;
    float *promise; /* by label, as is the next */
    habit *habits;
    double noise; /* the probability that recent frames follow no sequence of actions at all */

    gep_prediction prediction;
    double *current_probs, *next_probs, *goals;
    run_array future;
    skip_list skipped;
};

/* Starts afresh on `d`, in the middle of a segment with this label (or NO_LABEL) that began at
 * `start`. If it fails, nothing has changed. */
bool stream_begin(gep_stream *s, gep_decoder *d, int32_t label, int64_t start);

gep_status stream_check_open(const gep_stream *s, bool detecting, gep_error *error);

/* commit.c: makes final what has become so, and ends episodes. */
bool stream_commit(gep_stream *s);
bool stream_commit_all(gep_stream *s, gep_reason reason);
/* Points the decoder's scratch path and the trail at the parse of this cell. */
bool stream_follow(gep_stream *s, const cell *c);
/* The first frame of a mark of that parse. Just past the last mark, it is the stream's length. */
int64_t mark_start(const gep_stream *s, size_t index);

/* predict.c: fills in `prediction`. `hint` is a law of the next segment, or NULL. */
bool stream_predict(gep_stream *s, const double *hint);

/* forecast.c: fills in `future`, from the decoder's scratch `by_label` and `holdings`. */
bool stream_forecast(gep_stream *s);

#endif
