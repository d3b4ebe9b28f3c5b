/* Taking messages from the ingest socket. */
#ifndef DAEMON_INGEST_LOOP_H
#define DAEMON_INGEST_LOOP_H

#include "daemon/server_state.h"

/* The first two take one message, without and with waiting for it. */
bool ingest_loop_read(void *context);
void ingest_loop_await(server *s);
void ingest_loop_close(server *s, stream *closing, gep_reason reason);

#endif
