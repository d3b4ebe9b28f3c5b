/* The messages that producers send. */
#ifndef PROTO_INGEST_H
#define PROTO_INGEST_H

#include "base/label.h"
#include "proto/wire.h"

#include <gep/frames.h>
#include <gep/stream.h>

typedef ARRAY(float) wire_floats;

enum { TELL_KEYS = 4 };

/* A tell may name a step by its id, which is longer than the step's label. */
enum { MAX_TOLD_NAME = MAX_NAME + 32 };

enum { MAX_SENDER_NAME = 32 };

/* What a sender puts on a message to get a receipt for it, and to be able to send it again. */
typedef struct {
    char sender[MAX_SENDER_NAME + 1]; /* empty if there is no ticket */
    int64_t number;                   /* rises with each of the sender's messages */
    int64_t source;                   /* tells apart producers that share a sender */
} ticket;

/* What a message's `hold` says. */
typedef enum { HOLD_UNSTATED, HOLD_WANTED, HOLD_REFUSED } hold_wish;

/* A zeroed one is ready, and is reused from message to message. */
typedef struct {
    char stream[MAX_STREAM_NAME + 1]; /* empty if no valid name could be read */
    char model[MAX_STREAM_NAME + 1];  /* empty for the default */
    msgpack_object seq, time;         /* numbers, or nil */
    ticket ticket;
    double fps; /* 0 if not given */
    hold_wish hold;
    bool end, has_probs, has_next, has_tell;
    gep_tell tell;
    char told[TELL_KEYS][MAX_TOLD_NAME + 1]; /* the names that `tell` points to */
    wire_floats probs, next_probs;
    const msgpack_object *label;   /* a bare choice in place of `probs`, or NULL */
    const msgpack_object *by_name; /* `probs`, if it is a map; or NULL */
    bool named;                    /* its frame said which value is which label's */
    bool is_choice;                /* and named one label or none */
    ARRAY(gep_score) scores;
    text names;
    const msgpack_object *labels;     /* the order of the values, if it is not the model's */
    const msgpack_object *detections; /* in place of a frame, or NULL */
    ARRAY(gep_detection) detected;
    wire_reader reader;
} ingest;

bool stream_name_valid(const char *name);

/* On failure, `stream`, `seq` and `ticket` still hold whatever could be read of them. */
gep_status ingest_read(ingest *message, const void *bytes, size_t size, gep_error *error);
/* Reads only `stream`, `seq` and `ticket`, of a message that is being refused. */
void ingest_peek(ingest *message, const void *bytes, size_t size);
/* The message's frame, in the model's order. It lasts until the next message is read. */
gep_status ingest_frame(ingest *message, const gep_model *model, gep_frame *out, gep_error *error);
/* Fills `detected`, with the model's labels. */
gep_status ingest_detections(ingest *message, const gep_model *model, gep_error *error);
void ingest_free(ingest *message);

/* Whether it has a frame or detections, and so gets a prediction. */
static inline bool ingest_has_input(const ingest *message) {
    return message->has_probs || message->label || message->detections;
}

#endif
