/* A socket to one of the daemon's endpoints, and what is known of its connection. */
#ifndef CLIENT_LINE_H
#define CLIENT_LINE_H

#include "proto/keys.h"

enum { MAX_ENDPOINT = 255 };

/* What all of a client's lines have in common. */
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
} line;

/* Seconds on a clock that never goes back. */
double line_now(void);

/* Each of these does nothing if it has been done. The second includes the first. */
gep_status line_make(line *l, const credentials *c, gep_error *error);
gep_status line_dial(line *l, const credentials *c, gep_error *error);

/* Takes the news of the connection, and dials again if a refusal has ended ZeroMQ's own tries. */
void line_tend(line *l);
/* Waits until it is up, and says why if it is not. */
gep_status line_await_up(line *l, double timeout, gep_error *error);
/* Waits for ZMQ_POLLIN or ZMQ_POLLOUT. False at `deadline`, or after a signal. */
bool line_await(line *l, short ready, double deadline);

/* What is still queued gets `linger` seconds to go. */
void line_close(line *l, double linger);
/* Call it once the context has ended, with the same time. */
void line_release(line *l, double linger);

#endif
