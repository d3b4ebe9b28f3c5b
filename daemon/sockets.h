/* The daemon's ZeroMQ sockets. */
#ifndef DAEMON_SOCKETS_H
#define DAEMON_SOCKETS_H

#include "daemon/connections.h"

typedef struct {
    void *context, *zap;
    void *of[ROLE_COUNT];
    connections clients[ROLE_COUNT];
    char bound[ROLE_COUNT][256]; /* the endpoints, with any wildcard port filled in */
    int locks[ROLE_COUNT];       /* for ipc paths, or -1 */
} sockets;

/* Needs sockets_close() even after a failure. */
gep_status sockets_open(sockets *s, const config *c, const access_list *access, logger *log,
                        gep_error *error);
/* Closes one ahead of the rest, so that its clients know at once. */
void sockets_close_role(sockets *s, role r);
/* Waits a bounded time for what is still queued to subscribers. */
void sockets_close(sockets *s);

#endif
