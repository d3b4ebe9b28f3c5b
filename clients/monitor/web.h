/* The monitor's routes. They change nothing. */
#ifndef MONITOR_WEB_H
#define MONITOR_WEB_H

#include "clients/monitor/board.h"
#include "clients/web/server.h"

typedef struct {
    board *board;
    const char *journal; /* its path, or NULL */
    names hosts;         /* accepted besides loopback's, in lower case */
    web_server server;
    int port;
} web;

/* `host` is a numeric address. A `port` of 0 becomes a free one. */
gep_status web_start(web *w, uv_loop_t *loop, const char *host, int port, gep_error *error);
/* Call it, run the loop until it is empty, and call it again. */
void web_stop(web *w);

#endif
