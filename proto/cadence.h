/* The rate at which a producer's frames really come, by its own clock or by the receiver's. */
#ifndef PROTO_CADENCE_H
#define PROTO_CADENCE_H

#include <stdbool.h>
#include <stddef.h>

enum { CADENCE_PERIODS = 32 };

/* By the frames' `time`. A zeroed one is empty. */
typedef struct {
    float periods[CADENCE_PERIODS]; /* the latest, in seconds */
    size_t count;                   /* of all so far */
    bool confirmed;                 /* the stream's rate has been borne out, or followed */
} cadence;

/* Notes a frame's distance from the one before. Returns the rate that the stream should have, which
 * is `fps` unless the frames steadily come at another. */
double cadence_follow(cadence *c, double period, double fps);

/* By the times at which frames arrive. A zeroed one is empty. */
typedef struct {
    double since, frames; /* of the window under way */
    double rate;          /* in the last one */
    int steady;           /* how many in a row have had about that rate */
} arrivals;

/* Notes a frame. Returns the rate at which they steadily arrive if that is far from `fps` and one
 * that a camera could have, and else 0. */
double arrivals_note(arrivals *a, double now, double fps);

#endif
