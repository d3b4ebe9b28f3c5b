/* Puts final messages in order: it drops repeats, holds back what follows a hole until the hole has
 * been fetched, and reports a gap where it cannot be. It has no sockets and no clock.
 * docs/protocol.md gives the rules, and clients/python/gepd/sequencer.py is its twin. */
#ifndef CLIENT_SEQUENCER_H
#define CLIENT_SEQUENCER_H

#include "base/table.h"
#include "proto/wire.h"

typedef struct {
    const char *kind;
    char stream[MAX_STREAM_NAME + 1];
    int64_t serial, previous;
    bool closes;
    text body;
} queued_message;

typedef struct {
    ARRAY(queued_message) all;
    size_t first; /* those before it have been taken */
} message_queue;

/* A zeroed one is ready. */
typedef struct {
    bool follows_all; /* the caller subscribes to every stream */
    int64_t epoch;
    int64_t since;  /* the serial at which the caller joined; 0 until that is known */
    int64_t synced; /* nothing up to this serial remains to be fetched */
    int64_t wanted; /* if it is above `synced`, what lies between must be fetched */
    table cursors;  /* the last message that was given of each stream */
    size_t prune_at;
    message_queue held, ready;
    bool out_of_memory;
} sequencer;

/* Each takes a body with a `serial`, from the publish socket. */
void sequencer_take_final(sequencer *q, const msgpack_object *body);
void sequencer_take_heartbeat(sequencer *q, const msgpack_object *body);
/* Takes a successful reply to the request `finals`. */
void sequencer_take_reply(sequencer *q, const msgpack_object *reply);
/* Goes on without what is wanted. `why` ends the text of each gap. */
void sequencer_give_up(sequencer *q, const char *why);

/* The next segment, episode or error for the caller, who frees its body. False if there is none. */
bool sequencer_next(sequencer *q, queued_message *out);
void sequencer_free(sequencer *q);

#endif
