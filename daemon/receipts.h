/* The latest ticket of each sender that has lately been heard, for the heartbeat to confirm. */
#ifndef DAEMON_RECEIPTS_H
#define DAEMON_RECEIPTS_H

#include "base/table.h"
#include "proto/ingest.h"

/* A zeroed one is empty. */
typedef struct {
    ARRAY(struct receipt *) all;
    table by_sender;
    uint64_t released; /* the latest round that is over */
} receipt_book;

/* A receipt that there is no room for is left out, and its sender reports what is unconfirmed. */
void receipts_note(receipt_book *b, const ticket *t);
/* The same, but this ticket and the sender's later ones are confirmed only once receipts_release()
 * has been given this round. Rounds count from 1, and at most two are awaited at a time. */
void receipts_defer(receipt_book *b, const ticket *t, uint64_t round);
void receipts_release(receipt_book *b, uint64_t round);
/* A map from each sender to its number. */
void receipts_put(const receipt_book *b, text *out);
/* Call it once for each regular heartbeat. It forgets the receipts that have been in several. */
void receipts_age(receipt_book *b);
void receipts_free(receipt_book *b);

#endif
