/* What happens to a ZeroMQ socket's connections, as its monitor reports it. */
#ifndef PROTO_EVENTS_H
#define PROTO_EVENTS_H

#include <stdbool.h>

typedef struct {
    int kind;  /* a ZMQ_EVENT_ constant */
    int value; /* for most kinds, the connection's descriptor */
} socket_event;

/* A socket that receives the `kinds` of events, or NULL. */
void *events_open(void *context, void *socket, int kinds);
/* False if none is waiting. */
bool events_take(void *events, socket_event *out);
/* Call it before closing `socket`. `events` may be NULL. */
void events_close(void *events, void *socket);

#endif
