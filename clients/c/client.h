/* For programs of this project that put a client's socket on an event loop. */
#ifndef CLIENT_CLIENT_H
#define CLIENT_CLIENT_H

#include "clients/c/message.h"

/* The ZeroMQ socket of a port, which is connected if it was not. It belongs to the client. */
gep_status client_socket(gep_client *client, gep_port port, void **out, gep_error *error);

#endif
