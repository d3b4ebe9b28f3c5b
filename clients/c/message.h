/* What a gep_message holds. */
#ifndef CLIENT_MESSAGE_H
#define CLIENT_MESSAGE_H

#include "proto/wire.h"

#include <gep/client.h>

struct gep_message {
    char kind[32];
    text bytes;
    wire_reader reader;
};

/* Takes one message off the socket, whose last part is the body. GEP_ERROR_TIMEOUT, with no text,
 * if none is waiting. */
gep_status message_take(gep_message *m, void *socket, gep_error *error);
const msgpack_object *message_find(const gep_message *m, const char *path);
void message_clear(gep_message *m);

#endif
