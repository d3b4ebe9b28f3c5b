/* What the monitor knows of its daemons and their streams. Its size is bounded, and it holds only
 * the latest of everything, so browsers that read it at any pace cost it nothing more. */
#ifndef MONITOR_BOARD_H
#define MONITOR_BOARD_H

#include "base/names.h"
#include "clients/c/message.h"
#include "clients/cli/daemons.h"
#include "clients/monitor/tallies.h"
#include "proto/watcher.h"

#include <jansson.h>

enum { RAW_RUNS = 1024, KEPT_NOTICES = 8 };

typedef struct {
    double start; /* frame */
    int32_t label;
} raw_run;

typedef struct {
    char name[MAX_STREAM_NAME + 1];
    text prediction; /* the latest body */
    double heard, frame, fps;
    double rate, counted_since, counted; /* predictions a second */
    bool closed;
    bool asked_tree;  /* the latest request was for its tree, so the next is for its plan */
    bool awaits_plan; /* none has come since it was asked for, so the reply is the newest */
    ARRAY(raw_run) raw;
    names raw_labels;
    json_t *errors, *episodes, *tree, *plan;
    json_t *last_episode; /* the whole of the latest one that was not empty */
} watched_stream;

typedef struct {
    const char *endpoint;
    gep_client *client;
    void *control; /* NULL if its endpoint is unknown */
    watcher published, replies;
    gep_message reply;
    double heard, epoch, asked;
    bool gone; /* its connection is down, whatever is still queued */
    json_t *status;
    tallies tallies;
    table index;
    ARRAY(watched_stream *) streams;
} watched_daemon;

typedef struct {
    watched_daemon daemons[MAX_DAEMONS];
    size_t count;
    bool has_journal;
} board;

/* Subscribes with the daemon's `client`, which board_free() frees. */
gep_status board_watch(watched_daemon *d, bool has_control, uv_loop_t *loop, gep_error *error);
/* Call board_stop(), run the loop once more, and then call board_free(). */
void board_stop(board *b);
void board_free(board *b);

watched_stream *board_find(const watched_daemon *d, const char *name);
/* Asks for the stream's `tree` and its `plan` in turn, each twice a second at most. A plan is
 * published only when a state changes, and its probabilities move in between. */
void board_refresh(watched_daemon *d, watched_stream *s);
/* Notices daemons that have gone, and dials again those that refused the key. */
void board_tend(board *b);
/* Forgets streams that have been silent for long. */
void board_expire(board *b);
bool daemon_is_stale(const watched_daemon *d);

/* report.c: the page's data, with one stream in detail or with an overview of all. */
void report_state(board *b, size_t daemon_index, const char *stream, text *out);
/* metrics.c */
void report_metrics(const board *b, text *out);

#endif
