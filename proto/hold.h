/* A producer that sends only changes of state: each of its frames holds until the next one's time.
 */
#ifndef PROTO_HOLD_H
#define PROTO_HOLD_H

#include "base/archive.h"
#include "proto/ingest.h"

/* How a frame follows the one before it. */
typedef struct {
    double time, period; /* in seconds, or NaN */
    double fps;          /* at which a steady producer would send */
    bool is_choice;      /* it names one label or none */
    bool skips;          /* its `seq` shows that frames were lost */
} arrival;

/* A zeroed one is that of a new stream. */
typedef struct {
    enum {
        HOLD_NOTHING_YET,
        HOLD_IF_CHANGE, /* every frame so far has looked like a change of state */
        HOLD_ALWAYS,    /* the latest frame said so, or enough have looked so */
        HOLD_NEVER
    } mode;
    bool is_stated;    /* by the latest frame's `hold` */
    wire_floats frame; /* the latest, unless the mode is HOLD_NEVER */
    double until;      /* the time up to which frames have been decoded */

    /* The latest frames that looked like changes of state, in a row. */
    int changes;
    int32_t choice;
    double period;
} held_frame;

/* Whether the latest frame holds until this one, whose values are in the model's order. */
bool hold_reaches(const held_frame *h, const arrival *a, const gep_frame *frame);
/* How many times the latest frame must be repeated to reach this time. */
double hold_copies(const held_frame *h, double time, double fps);
/* The same for a stream's end, whose time may be NaN. */
double hold_last_copies(const held_frame *h, double time, double fps);
/* Notes a frame that has been decoded. `h->frame` must have room for it. */
void hold_note(held_frame *h, const arrival *a, const gep_frame *frame, hold_wish wish);
/* True once, if a stream whose frames are not held has come to look like a log. */
bool hold_take_warning(held_frame *h);

static inline bool hold_has_frame(const held_frame *h) {
    return h->mode == HOLD_IF_CHANGE || h->mode == HOLD_ALWAYS;
}

/* Only for one that has a frame. */
void hold_archive(archive *a, held_frame *h, size_t labels);

#endif
