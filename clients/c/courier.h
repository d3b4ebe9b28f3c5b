/* Delivers a client's ingest messages. The caller's own thread sends a message when the daemon is
 * there. A second one sends and expires those that had to wait, whatever the caller is doing. */
#ifndef CLIENT_COURIER_H
#define CLIENT_COURIER_H

#include "clients/c/line.h"

#include <gep/client.h>

typedef struct courier courier;

/* It takes over `frames` until it is stopped. `publish` is where receipts come from, or NULL. */
gep_status courier_start(line *frames, const char *publish, const credentials *c, double max_age,
                         courier **out, gep_error *error);
/* `max_age` may be infinite. */
void courier_set_max_age(courier *c, double max_age);
gep_status courier_send(courier *c, const void *body, size_t size, double timeout,
                        gep_error *error);
/* True once nothing is outstanding. */
bool courier_flush(courier *c, double timeout);
size_t courier_count(courier *c, gep_fate fate);
bool courier_is_up(courier *c);
void courier_stop(courier *c);

#endif
