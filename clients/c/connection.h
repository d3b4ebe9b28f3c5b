/* A socket to one of the daemon's endpoints, and what is known of its connection. */
#ifndef CLIENT_CONNECTION_H
#define CLIENT_CONNECTION_H

#include "proto/keys.h"

#include <stddef.h>

enum { MAX_ENDPOINT = 255 };

/* What all of a client's connections have in common. */
typedef struct {
    void *context;
    char server_key[KEY_TEXT + 1], secret_key[KEY_TEXT + 1];
} credentials;

/* Set the first three, and zero the rest. */
typedef struct {
    int type;
    const char *role;
    char endpoint[MAX_ENDPOINT + 1];

    void *socket, *events;
    bool dialled, up;
    double since;     /* when it last went up or down */
    uint64_t serial;  /* counts its connections */
    int refusal;      /* the event with which the latest handshake failed, or 0 */
    double redial_at; /* after a refusal */
    int held;         /* one more than a second descriptor of a PUSH's ipc connection, or 0 */
    uint64_t asked;   /* the number of its latest request */
} connection;

/* Seconds on a clock that never goes back. */
double connection_now(void);

/* Each of these does nothing if it has been done. The second includes the first. */
gep_status connection_make(connection *l, const credentials *c, gep_error *error);
gep_status connection_dial(connection *l, const credentials *c, gep_error *error);

/* Takes the news of the connection, and dials again if a refusal has ended ZeroMQ's own tries. */
void connection_tend(connection *l);
/* Waits until it is up, and says why if it is not. */
gep_status connection_await_up(connection *l, double timeout, gep_error *error);
/* Waits for ZMQ_POLLIN or ZMQ_POLLOUT. False at `deadline`, or after a signal. */
bool connection_await(connection *l, short ready, double deadline);

/* These two are for a DEALER, and do not wait. False if the request cannot be sent now. */
bool connection_ask(connection *l, const void *body, size_t size);
/* Drops the replies to earlier requests. True if the next part is the latest one's reply. */
bool connection_reach_reply(connection *l);

/* What is still queued gets `linger` seconds to go. */
void connection_close(connection *l, double linger);
/* Call it once the context has ended, with the same time. */
void connection_release(connection *l, double linger);

#endif
