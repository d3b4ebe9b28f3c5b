/* Publishing, and watching over the subscribers. */
#ifndef DAEMON_PUBLISHER_H
#define DAEMON_PUBLISHER_H

#include "daemon/server_state.h"

/* Sends `body` under "KIND/STREAM/", or under "KIND/" if `name` is NULL. */
void publisher_send(server *s, const char *kind, const char *name, const text *body);
/* These three may use the server's `body`. */
void publisher_beat(server *s);
bool publisher_read(void *context);
/* Sending can swallow the signal that a subscription is waiting, so busy senders call this. */
void publisher_catch_up(server *s, uint64_t now);
/* Disconnects stalled subscribers if their queues together hold too much. */
void publisher_check_memory(server *s);
/* Whether anyone subscribes to this stream's predictions. */
bool publisher_wants_prediction(server *s, const char *name, uint64_t now);
void publisher_free(publisher *o);

#endif
