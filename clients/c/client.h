/* What this project's programs need of a client, beyond the public header. */
#ifndef CLIENT_CLIENT_H
#define CLIENT_CLIENT_H

#include "clients/c/message.h"

/* The ZeroMQ socket of a port, which is connected if it was not. It belongs to the client. */
gep_status client_socket(gep_client *client, gep_port port, void **out, gep_error *error);
gep_status client_subscribe(gep_client *client, const char *prefix, gep_error *error);

/* Requests that do not wait, once the control port has its socket. False if it cannot be sent now.
 */
bool client_ask(gep_client *client, const text *request);
/* The reply to the latest request; GEP_ERROR_TIMEOUT, with no message, if it has not come. */
gep_status client_take_reply(gep_client *client, gep_message *reply, gep_error *error);

/* Before subscribing: has the segments and episodes after this serial fetched, unless it is 0. */
void client_resume_after(gep_client *client, int64_t serial);
/* The serial up to which all of them have been received or reported as a gap; 0 if that is unknown.
 */
int64_t client_received_until(const gep_client *client);

#endif
