/* Sending and receiving the parts of a ZeroMQ message. A signal makes ZeroMQ fail with EINTR even
 * where it would not wait. Between two parts, that would lose one or join two messages. */
#ifndef PROTO_PARTS_H
#define PROTO_PARTS_H

#include <errno.h>
#include <stdbool.h>
#include <zmq.h>

/* None of these waits. `more` is 0 or ZMQ_SNDMORE. */
static inline bool part_send(void *socket, const void *bytes, size_t size, int more) {
    while (zmq_send(socket, bytes, size, more | ZMQ_DONTWAIT) < 0)
        if (errno != EINTR)
            return false;
    return true;
}

/* If it succeeds, the part is left empty. */
static inline bool part_hand_over(void *socket, zmq_msg_t *part, int more) {
    while (zmq_msg_send(part, socket, more | ZMQ_DONTWAIT) < 0)
        if (errno != EINTR)
            return false;
    return true;
}

static inline bool part_receive(void *socket, zmq_msg_t *part) {
    while (zmq_msg_recv(part, socket, ZMQ_DONTWAIT) < 0)
        if (errno != EINTR)
            return false;
    return true;
}

#endif
