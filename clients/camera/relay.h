/* Between the pages and the daemon; docs/camera.md lists the messages.
 *
 * One page performs at a time. Its `start` ends the stream, writes its recipe as the daemon's model
 * and asks for a reload. Once that is answered, its frames and tells go to the daemon, and what the
 * daemon publishes on the stream goes back to it. */
#ifndef CAMERA_RELAY_H
#define CAMERA_RELAY_H

#include "clients/c/message.h"
#include "clients/camera/pages.h"
#include "proto/watcher.h"

typedef enum {
    PERFORMANCE_LOADING, /* the daemon has not answered the start yet */
    PERFORMANCE_LIVE,    /* its frames and tells are passed on */
    PERFORMANCE_ENDED    /* only its last episode is still to come */
} performance_stage;

/* Set the first five, and zero the rest. */
typedef struct {
    gep_client *client;
    const char *stream;
    const char *model_file; /* the daemon's model, to be rewritten; NULL if it keeps its own */
    const char *endpoint;   /* for messages */
    const char *pose_folder;

    pages pages;
    watcher published, replies;
    gep_message reply;
    double heard, epoch;
    json_t *model; /* the name, labels and background of the daemon's model, once they are known */
    json_t *state; /* as the pages were last told it */

    page *performer; /* or NULL */
    performance_stage stage;
    json_t *labels;
    bool stream_is_open;
    bool answered; /* the daemon has decoded or refused a frame of this performance */
    int64_t next_seq, first_seq;
} relay;

gep_status relay_start(relay *r, uv_loop_t *loop, gep_error *error);
/* Call it every second or so. It notices that the daemon has gone, or that the pose model has come.
 */
void relay_tend(relay *r);
/* Ends the stream. Call it, run the loop once more, and then call relay_free(). */
void relay_stop(relay *r);
void relay_free(relay *r);

#endif
