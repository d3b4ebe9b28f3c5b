/* A ZeroMQ socket on a libuv loop.
 *
 * ZMQ_FD signals edges, not messages, and any call on the socket can swallow an edge. So a watcher
 * reads until the socket is dry, and comes back by itself when it stops early to let others run. */
#ifndef PROTO_WATCHER_H
#define PROTO_WATCHER_H

#include <stdbool.h>
#include <uv.h>

/* Takes one message without blocking; false if there was none. */
typedef bool watcher_read(void *context);

/* Reads one socket's fair share of messages. True if more may be waiting. */
bool watcher_take_turn(watcher_read *read, void *context);

typedef struct {
    uv_poll_t poll;
    uv_idle_t again;
    watcher_read *read;
    void *context;
    bool started;
} watcher;

bool watcher_start(watcher *w, uv_loop_t *loop, void *socket, watcher_read *read, void *context);
/* Reads now. Call it after sending on the socket from outside `read`. */
void watcher_check(watcher *w);
/* The loop must run once more before the watcher's memory goes. */
void watcher_stop(watcher *w);

#endif
