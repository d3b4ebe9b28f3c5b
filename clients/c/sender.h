/* Delivers a client's ingest messages. The caller's own thread sends a message when the daemon is
 * there. A second one sends and expires those that had to wait, whatever the caller is doing. */
#ifndef CLIENT_SENDER_H
#define CLIENT_SENDER_H

#include "clients/c/connection.h"

#include <gep/client.h>

typedef struct sender sender;

/* It takes over `frames` until it is stopped. `publish` is where receipts come from, or NULL. */
gep_status sender_start(connection *frames, const char *publish, const credentials *c,
                        double max_age, sender **out, gep_error *error);
/* `max_age` may be infinite. */
void sender_set_max_age(sender *c, double max_age);
gep_status sender_send(sender *c, const void *body, size_t size, double timeout, gep_error *error);
/* True once nothing is outstanding. */
bool sender_flush(sender *c, double timeout);
size_t sender_count(sender *c, gep_fate fate);
bool sender_is_up(sender *c);
void sender_stop(sender *c);

#endif
