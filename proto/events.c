#include "proto/events.h"

#include "proto/parts.h"
#include "proto/socket_options.h"

#include <stdint.h>
#include <stdio.h>
#include <string.h>

void *events_open(void *context, void *socket, int kinds) {
    char address[48];
    (void)snprintf(address, sizeof address, "inproc://events-%p", socket);
    void *events = zmq_socket(context, ZMQ_PAIR);
    /* With a limit on this queue, ZeroMQ's own thread would wait once it is full. */
    if (events && set_int(events, ZMQ_LINGER, 0) && set_int(events, ZMQ_RCVHWM, 0) &&
        zmq_socket_monitor(socket, address, kinds) == 0 && zmq_connect(events, address) == 0)
        return events;
    int cause = errno;
    events_close(events, socket);
    errno = cause;
    return NULL;
}

bool events_take(void *events, socket_event *out) {
    uint16_t kind = 0;
    int32_t value = 0;
    zmq_msg_t part;
    zmq_msg_init(&part);
    bool taken = part_receive(events, &part) && zmq_msg_size(&part) == sizeof kind + sizeof value;
    if (taken) {
        memcpy(&kind, zmq_msg_data(&part), sizeof kind);
        memcpy(&value, (char *)zmq_msg_data(&part) + sizeof kind, sizeof value);
    }
    while (zmq_msg_more(&part) && part_receive(events, &part))
        continue;
    zmq_msg_close(&part);
    *out = (socket_event){.kind = kind, .value = value};
    return taken;
}

void events_close(void *events, void *socket) {
    if (!events)
        return;
    zmq_socket_monitor(socket, NULL, 0);
    zmq_close(events);
}
