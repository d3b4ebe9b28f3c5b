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

/* Takes one message off the socket; the last part is the body. */
gep_status message_receive(gep_message *m, void *socket, double timeout, gep_error *error);
const msgpack_object *message_find(const gep_message *m, const char *path);
void message_clear(gep_message *m);

#endif
