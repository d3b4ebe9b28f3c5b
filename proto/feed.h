/* A stream that is fed ingest messages, by the rules for `seq` and `time`. The daemon and
 * `gep parse` both decode through it. */
#ifndef PROTO_FEED_H
#define PROTO_FEED_H

#include "base/archive.h"
#include "proto/cadence.h"
#include "proto/hold.h"
#include "proto/ingest.h"
#include "proto/timeline.h"

/* One of a producer's two counters. */
typedef struct {
    bool known;
    double first, last;
    double stale;    /* the latest value that was refused */
    int stale_count; /* how many in a row were, each later than the one before */
} counter;

typedef struct {
    int64_t gaps, missed, duplicates, late, restarts;
} feed_counts;

typedef struct {
    gep_stream *stream;
    const gep_model *model;
    bool rate_stated; /* by the producer; else the rate follows `time` */
    bool following;   /* it has, away from the model's */
    bool deferring;   /* see gep_stream_defer(); put_prediction() completes `latest` */
    cadence cadence;
    timeline times;
    double episode_start;  /* the time of the open episode's first frame; NaN until a segment is
                              final */
    bool begun, detecting; /* it has had a frame or detections */
    bool guessed, warned;  /* the order of its columns was guessed; that has been said */
    held_frame hold;
    int64_t committed; /* as in its latest prediction */
    counter seq, time;
    feed_counts counts;
    const gep_prediction
        *latest; /* with `latest_seq` and `latest_time`; NULL before any, and when just restored */
    msgpack_object latest_seq, latest_time;
} feed;

/* A stream's events last only until its next frame, and one message may stand for many frames. So
 * `take_events` is called after each frame that repeats an earlier one. It may be NULL. */
typedef struct {
    gep_status (*take_events)(void *context);
    void *context;
} feed_listener;

gep_status feed_open(feed *f, gep_decoder *decoder, const gep_model *model, double fps,
                     gep_error *error);
/* Decodes the message's frame into `latest`, or applies a tell that has none. A refusal changes
 * only `counts`, but for the frame before it, which may have been held up to its time. */
gep_status feed_push(feed *f, ingest *message, feed_listener listener, gep_error *error);
/* Closes the stream, after its last frame has been held if it is a log of changes. `last` is the
 * message that ends it, or NULL. */
gep_status feed_end(feed *f, const ingest *last, gep_reason reason, feed_listener listener,
                    gep_error *error);

/* Something that the user should know of the stream, once, as a static string; or NULL. */
const char *feed_warning(feed *f);

/* feed_archive.c. Whether the rest fitted, the archive tells. A restored feed needs feed_close()
 * even after a failure. */
gep_status feed_save(feed *f, archive *a, gep_error *error);
gep_status feed_restore(feed *f, archive *a, gep_decoder *decoder, const gep_model *model,
                        gep_error *error);

/* Frees the stream, and keeps `counts`. */
void feed_close(feed *f);

/* On the producer's clock, or NaN. */
typedef struct {
    double start, end;
} time_span;

/* Call it for each event, in order, before the next push. */
time_span feed_times_of(feed *f, const gep_event *event);

void feed_counts_add(feed_counts *sum, const feed_counts *more);

#endif
