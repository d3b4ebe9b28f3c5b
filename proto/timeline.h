/* The producer's times of a stream's frames, as far back as a boundary may still be put. */
#ifndef PROTO_TIMELINE_H
#define PROTO_TIMELINE_H

#include "base/array.h"

/* At 30 fps, the newer half holds all that the default lag leaves open. */
enum { MAX_TIMES = 1024 };

typedef struct {
    int64_t frame;
    double time;
} timed_frame;

/* By rising frame. A zeroed one is empty. */
typedef ARRAY(timed_frame) timeline;

/* Makes room for timeline_add(), and forgets what is before `needed`. False when memory runs out.
 */
bool timeline_prepare(timeline *t, int64_t needed);
void timeline_add(timeline *t, int64_t frame, double time);
/* NaN if no frame has had a time. Frames that had none, or are yet to come, are reckoned from those
 * that did. */
double timeline_at(const timeline *t, int64_t frame, double fps);

#endif
