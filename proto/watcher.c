#include "proto/watcher.h"

#include <zmq.h>

enum { BATCH = 128 };
static const uint64_t turn_nanoseconds = 5000000;

static void on_again(uv_idle_t *idle) {
    watcher_check(idle->data);
}

bool watcher_take_turn(watcher_read *read, void *context) {
    uint64_t until = uv_hrtime() + turn_nanoseconds;
    bool more = true;
    for (int i = 0; more && i < BATCH && (i % 4 != 3 || uv_hrtime() < until); i++)
        more = read(context);
    return more;
}

/* A reader may stop its own watcher. */
static bool read_if_started(void *context) {
    watcher *w = context;
    return w->started && w->read(w->context);
}

void watcher_check(watcher *w) {
    bool more = watcher_take_turn(read_if_started, w);
    if (w->started && more)
        uv_idle_start(&w->again, on_again);
    else if (w->started)
        uv_idle_stop(&w->again);
}

static void on_readable(uv_poll_t *poll, int status, int events) {
    (void)status;
    (void)events;
    watcher_check(poll->data);
}

bool watcher_start(watcher *w, uv_loop_t *loop, void *socket, watcher_read *read, void *context) {
    int descriptor = -1;
    size_t size = sizeof descriptor;
    *w = (watcher){.read = read, .context = context};
    if (zmq_getsockopt(socket, ZMQ_FD, &descriptor, &size) != 0 ||
        uv_poll_init(loop, &w->poll, descriptor) != 0)
        return false;
    uv_idle_init(loop, &w->again);
    w->poll.data = w->again.data = w;
    w->started = true;
    return uv_poll_start(&w->poll, UV_READABLE, on_readable) == 0 &&
           uv_idle_start(&w->again, on_again) == 0;
}

void watcher_stop(watcher *w) {
    if (!w->started)
        return;
    w->started = false;
    uv_close((uv_handle_t *)&w->poll, NULL);
    uv_close((uv_handle_t *)&w->again, NULL);
}
