/* The clients' connections. ZeroMQ has no call that names one or ends it, so they are known by the
 * descriptors that its monitors report, and ended with shutdown(). */
#ifndef DAEMON_CONNECTIONS_H
#define DAEMON_CONNECTIONS_H

#include "daemon/access.h"

#include <zmq.h>

typedef struct {
    uint64_t serial;        /* 0 if the descriptor is no connection */
    char key[KEY_TEXT + 1]; /* under CURVE, once it has sent something and is known to be allowed */
    bool blocked;           /* it could not be written to at the last look */
} connection;

/* The connections of one socket. */
typedef struct {
    role role;
    logger *log;
    void *events;
    ARRAY(connection) by_descriptor;
    uint64_t accepted;
    size_t count;
} connections;

/* Takes one of the monitor's events, without waiting. `context` is the connections. */
bool connections_read(void *context);
/* The number of the connection that now has this descriptor, which no other has had; or 0. */
uint64_t connections_serial(connections *c, int descriptor);

/* Whether a message is from a key that still has the right. If not, its connection is ended. */
bool connections_admit(connections *c, const access_list *access, const zmq_msg_t *part);
/* After a right was withdrawn: ends the connections that may have rested on it. */
void connections_recheck(connections *c, const access_list *access);

/* Looks which connections cannot be written to, and returns their number. */
size_t connections_count_blocked(connections *c);
/* Ends those that were so at the last look, and still are. Returns their number. */
size_t connections_end_blocked(connections *c);

#endif
