#include "daemon/waker.h"

#include "proto/socket_options.h"

#include <errno.h>
#include <poll.h>

static const char endpoint[] = "inproc://waker";

/* A ring is known by its address, which inproc keeps and no sender can forge. */
static const char ring = 0;

static void wait_for_loop(void *context) {
    waker *w = context;
    for (uv_sem_wait(&w->armed); !w->stopping; uv_sem_wait(&w->armed)) {
        /* If a signal cuts this short, the loop merely turns once for nothing. */
        (void)poll(&(struct pollfd){w->descriptor, POLLIN, 0}, 1, w->timeout);
        atomic_store(&w->due, true);
        if (atomic_exchange(&w->ringing, true))
            continue;
        while (zmq_send_const(w->bell, &ring, sizeof ring, 0) < 0 && errno == EINTR)
            continue;
    }
}

bool waker_start(waker *w, const uv_loop_t *loop, void *context, void *socket) {
    w->descriptor = uv_backend_fd(loop);
    w->bell = zmq_socket(context, ZMQ_PUSH);
    if (!w->bell || !set_int(w->bell, ZMQ_LINGER, 0) || zmq_bind(socket, endpoint) != 0 ||
        zmq_connect(w->bell, endpoint) != 0 || uv_sem_init(&w->armed, 0) != 0)
        return false;
    w->started = uv_thread_create(&w->thread, wait_for_loop, w) == 0;
    if (!w->started)
        uv_sem_destroy(&w->armed);
    return w->started;
}

void waker_arm(waker *w, const uv_loop_t *loop) {
    w->timeout = uv_backend_timeout(loop);
    atomic_store(&w->due, false);
    uv_sem_post(&w->armed);
}

bool waker_is_due(waker *w) {
    return atomic_load(&w->due);
}

bool waker_take_ring(waker *w, zmq_msg_t *message) {
    bool rang = zmq_msg_data(message) == &ring;
    if (rang)
        atomic_store(&w->ringing, false);
    return rang;
}

void waker_stop(waker *w) {
    if (w->started) {
        w->stopping = true;
        uv_sem_post(&w->armed);
        uv_thread_join(&w->thread);
        uv_sem_destroy(&w->armed);
    }
    if (w->bell)
        zmq_close(w->bell);
    w->started = false;
    w->bell = NULL;
}
