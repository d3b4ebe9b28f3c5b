/* The bodies that the daemon publishes. Each function appends one. */
#ifndef PROTO_PUBLISH_H
#define PROTO_PUBLISH_H

#include "proto/feed.h"

/* How a daemon got an event's frames. */
typedef struct {
    double fps;
    double arrived; /* when the first came, in seconds since 1970 */
} reception;

typedef struct {
    const char *stream;
    int64_t epoch;
} origin;

/* Opens a map with the keys that every body has, and room for `more`. */
void put_envelope(text *out, origin from, size_t more);
/* The feed's latest prediction, with room for `more` keys after it. */
void put_prediction(text *out, origin from, const feed *f, size_t more);
/* A segment or an episode. */
void put_event(text *out, origin from, const gep_event *event, time_span times);
/* The same with its own serial, and that of the one before it under this stream's name. */
void put_final(text *out, origin from, const gep_event *event, time_span times, int64_t serial,
               int64_t previous, reception how);
/* `step_id` is NULL for a mistake that is about no step. */
void put_mistake(text *out, origin from, const gep_model *model, const gep_mistake *mistake,
                 const char *step_id);
/* With room for `more` keys after it. */
void put_checklist(text *out, origin from, const gep_checklist *checklist, size_t more);
/* `seq` is left out if it is nil. */
void put_error(text *out, origin from, const gep_error *error, const msgpack_object *seq);

/* A body that was published before, with another `epoch` and room for `more` keys. */
void put_again(text *out, const msgpack_object *body, int64_t epoch, size_t more);

#endif
