/* Who sends a stream's frames: noticing a second producer, and a message that is sent again. */
#ifndef DAEMON_PRODUCERS_H
#define DAEMON_PRODUCERS_H

#include "daemon/connections.h"
#include "proto/feed.h"

enum { KEPT_TELLERS = 8 };

/* A zeroed one knows of none. */
typedef struct {
    uint64_t latest, earlier;  /* the two that were last heard */
    int descriptor;            /* of the latest, if it has no tickets */
    bool rivals;               /* they have taken turns */
    ticket taken;              /* of the producer's last message */
    ticket told[KEPT_TELLERS]; /* the last tell of each of the latest tellers, newest first */
} producers;

/* Whether the stream has had this very message, which its sender could not be sure of. */
bool producers_have_sent(const producers *p, const ticket *t);
/* Notes a message of the stream. */
void producers_note_ticket(producers *p, const ingest *message);
/* Notes where a frame came from, before `f` gets it. True the first time that there prove to be
 * two. */
bool producers_note_frame(producers *p, const feed *f, const ingest *message, connections *known,
                          const zmq_msg_t *part);

#endif
