/* The latest ticket of each sender that has lately been heard, for the heartbeat to confirm. */
#ifndef DAEMON_RECEIPTS_H
#define DAEMON_RECEIPTS_H

#include "base/table.h"
#include "proto/ingest.h"

/* A zeroed one is empty. */
typedef struct {
    ARRAY(struct receipt *) all;
    table by_sender;
} receipt_book;

/* A receipt that there is no room for is left out, and its sender reports what is unconfirmed. */
void receipts_note(receipt_book *b, const ticket *t);
/* A map from each sender to its number. */
void receipts_put(const receipt_book *b, text *out);
/* Call it once for each regular heartbeat. It forgets the receipts that have been in several. */
void receipts_age(receipt_book *b);
void receipts_free(receipt_book *b);

#endif
