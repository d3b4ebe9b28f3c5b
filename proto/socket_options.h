/* Options of ZeroMQ sockets, as the daemon and the clients set them. */
#ifndef PROTO_SOCKET_OPTIONS_H
#define PROTO_SOCKET_OPTIONS_H

#include <math.h>
#include <stdbool.h>
#include <zmq.h>

static inline bool set_int(void *socket, int option, int value) {
    return zmq_setsockopt(socket, option, &value, sizeof value) == 0;
}

/* For ZMQ_SNDTIMEO and ZMQ_RCVTIMEO. A negative time waits for ever. */
static inline bool set_timeout(void *socket, int option, double seconds) {
    return set_int(socket, option, seconds < 0 ? -1 : (int)fmin(ceil(seconds * 1000), 2e9));
}

#endif
