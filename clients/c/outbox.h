/* A sender's messages, from when they are given until their fate is known. docs/protocol.md gives
 * the rules. It knows no sockets or clocks; the sender has those. */
#ifndef CLIENT_OUTBOX_H
#define CLIENT_OUTBOX_H

#include "proto/ingest.h"

#include <gep/client.h>

typedef struct pending_message {
    struct pending_message *next;
    text body; /* with its ticket */
    int64_t number;
    double given;
    int attempts;    /* connections that it has been handed to */
    bool perishable; /* it says what is happening now */
    bool counted;    /* it is more than a stream's end */
    bool ends;
} pending_message;

typedef struct {
    pending_message *first, *last;
    size_t count;
} pending_list;

/* Set `sender`, and zero the rest. */
typedef struct {
    char sender[MAX_SENDER_NAME + 1];
    int64_t numbers;
    pending_list handed, waiting; /* each by number, and all of the first before the second */
    size_t fates[GEP_DROPPED + 1];
    wire_reader reader;
} outbox;

/* False when memory runs out. */
bool outbox_add(outbox *o, const void *body, size_t size, double now);
/* The first that is waiting has gone to a connection. */
void outbox_hand(outbox *o);
/* True if that is news. */
bool outbox_confirm(outbox *o, int64_t number);
/* Gives a fate to the handed messages from before a time. */
void outbox_settle(outbox *o, double before, gep_fate fate);
/* For a new connection: what the last one left unconfirmed waits again. */
void outbox_take_back(outbox *o);
/* Drops the perishable messages that have waited since before a time. */
void outbox_expire(outbox *o, double before);
size_t outbox_count(const outbox *o, gep_fate fate);
void outbox_free(outbox *o);

#endif
