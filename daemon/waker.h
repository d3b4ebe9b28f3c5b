/* Lets one thread wait inside ZeroMQ for frames, and still run a libuv loop.
 *
 * A frame gets through sooner when its thread sleeps in a plain zmq_msg_recv(), with no epoll and
 * no timeout. So a second thread waits for the loop in its place, and rings through the frames'
 * socket when the loop has work. That thread touches nothing else. */
#ifndef DAEMON_WAKER_H
#define DAEMON_WAKER_H

#include <stdatomic.h>
#include <stdbool.h>
#include <uv.h>
#include <zmq.h>

typedef struct {
    void *bell;
    uv_thread_t thread;
    uv_sem_t armed;
    int descriptor, timeout;
    bool started, stopping;
    atomic_bool due;     /* the loop has work */
    atomic_bool ringing; /* a ring is in the queue, so no other is needed */
} waker;

/* `socket` is a PULL socket of `context`. */
bool waker_start(waker *w, const uv_loop_t *loop, void *context, void *socket);
/* Waits for the loop's next work. Call it after a turn of the loop, and not again until due. */
void waker_arm(waker *w, const uv_loop_t *loop);
bool waker_is_due(waker *w);
/* True if the message is a ring, to be dropped. Pass it every message from the socket. */
bool waker_take_ring(waker *w, zmq_msg_t *message);
/* It must be due, or never have been armed. */
void waker_stop(waker *w);

#endif
