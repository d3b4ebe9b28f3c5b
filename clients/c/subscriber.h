/* Receives what a client subscribes to. If that includes segments or episodes, it fetches those
 * that it misses over a control connection of its own, while other messages go on. */
#ifndef CLIENT_SUBSCRIBER_H
#define CLIENT_SUBSCRIBER_H

#include "base/names.h"
#include "clients/c/connection.h"
#include "clients/c/message.h"
#include "clients/c/sequencer.h"

/* Set the first two, and zero the rest. */
typedef struct {
    connection *publish;
    const credentials *credentials;

    names topics;  /* the caller's */
    names streams; /* whose finals are followed, unless those of all are */
    sequencer sequencer;
    connection control; /* its endpoint is empty if the daemon's is not known */
    gep_message reply;
    bool asked;
    int attempts; /* since the last reply */
    double retry_at;
    int64_t refused_epoch;
} subscriber;

/* Both need the publish socket. The second gives a new socket all that the first has added. */
gep_status subscriber_add(subscriber *s, const char *prefix, gep_error *error);
gep_status subscriber_renew(subscriber *s, gep_error *error);

/* GEP_ERROR_TIMEOUT, with no text, at `deadline` or after a signal. */
gep_status subscriber_receive(subscriber *s, double deadline, gep_message *out, gep_error *error);
/* Call it before the context ends. */
void subscriber_free(subscriber *s);

#endif
