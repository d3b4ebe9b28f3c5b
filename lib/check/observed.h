/* What an alignment explains: the actions that were observed in an episode, and what the stream was
 * told about its steps, in the order in which they came. */
#ifndef CHECK_OBSERVED_H
#define CHECK_OBSERVED_H

#include "base/array.h"

#include <math.h>

/* A step counts as done, and a mistake as made, from this probability on. */
#define LIKELY 0.5

/* As a logarithm: the highest odds of an action. */
#define SUREST_ODDS 12.0

typedef enum {
    OBSERVED_ACTION,
    OBSERVED_REPEAT, /* more of the last action of its label, or else one more such step */
    TOLD_DONE,
    TOLD_NOT_DONE
} observed_kind;

typedef struct {
    int64_t start, end; /* frames; a tell has no length */
    int64_t overtime;   /* the frame in which it became unusually long, or -1 */
    /* The logarithm of how much likelier its frames are if it happened than if it did not. It is
     * minus infinity for an action that has been taken back. */
    float odds;
    int32_t label;
    int32_t ordinal; /* of the step that a tell is about */
    uint8_t kind;    /* an observed_kind */
    bool ongoing;
} observed;

typedef ARRAY(observed) observed_array;

static inline bool observed_is_tell(const observed *o) {
    return o->kind == TOLD_DONE || o->kind == TOLD_NOT_DONE;
}

static inline bool observed_is_void(const observed *o) {
    return o->odds == -INFINITY;
}

/* An action of its own, which has not been taken back. */
static inline bool observed_is_standing_action(const observed *o) {
    return o->kind == OBSERVED_ACTION && !observed_is_void(o);
}

#endif
