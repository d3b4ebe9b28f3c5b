/* The table of streams: those open, and the last few closed, whose segments can still be fetched.
 */
#ifndef DAEMON_STREAMS_H
#define DAEMON_STREAMS_H

#include "base/table.h"
#include "daemon/finals.h"
#include "daemon/producers.h"

enum { KEPT_SEGMENTS = 128, KEPT_CLOSED = 64 };

typedef struct stream {
    char name[MAX_STREAM_NAME + 1], model[MAX_STREAM_NAME + 1];
    feed feed;        /* its `stream` is NULL once closed */
    double opened_at; /* in seconds since 1970; 0 if it has resumed */
    uint64_t heard;   /* the loop's time at its last frame */
    int64_t frames, segments;
    arrivals arrivals;
    /* The rate at which it arrives though it says nothing of time; 0 until that is seen. */
    double other_rate;
    int64_t revision; /* of the checklist that was last published */
    text recent;      /* the bodies of its latest segments, end to end */
    int_array recent_sizes;
    final_log finals; /* with those of earlier streams of its name */
    producers producers;

    /* Under --state. */
    text resumed_prediction; /* the body of the latest, until a frame follows the restart */
    bool unsaved, has_file;
    uint64_t changed;     /* the tick at which it became unsaved */
    bool has_held;        /* a final message waits for it to be saved */
    bool was_told;        /* the receipt of a tell does */
    bool follows_another; /* messages of an earlier stream of its name may be waiting */

    struct stream *older, *newer;
} stream;

typedef struct {
    table index;
    stream *oldest, *newest; /* the open ones, by when they were last heard */
    stream *closed[KEPT_CLOSED];
    size_t closed_count;
    int64_t serial;    /* of the newest final message */
    int64_t forgotten; /* the highest serial of a closed stream that has made way for others */
} stream_table;

stream *streams_find(const stream_table *t, const char *name);
stream *streams_find_closed(const stream_table *t, const char *name);
bool streams_add(stream_table *t, stream *s);
void streams_touch(stream_table *t, stream *s, uint64_t now);
/* Frees its decoding state and moves it among the closed. */
void streams_retire(stream_table *t, stream *s);
void streams_free(stream_table *t);

void stream_remember(stream *s, const text *segment_body);
void stream_free(stream *s);

#endif
