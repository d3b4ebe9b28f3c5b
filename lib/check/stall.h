/* Whether the person has stopped working, by the classifier's own choices. The parse is no witness:
 * it pauses where a weak classifier shows only scraps of an action, and it leaves a long pause for
 * any action that it expects. */
#ifndef CHECK_STALL_H
#define CHECK_STALL_H

#include "base/array.h"

/* A running sum of idle time, which is 0 at least. A frame of background adds its seconds, and any
 * other takes away three times as much. So it grows while over three frames in four are idle. */
static inline double idle_sum_after(double sum, bool idle, double frame_seconds) {
    static const double against = 3;
    return MAX(sum + (idle ? frame_seconds : -against * frame_seconds), 0);
}

/* In a stream the sum stops at this multiple of a stall's, so that work soon ends any stall. */
#define GREATEST_IDLE_SUM 1.2

/* A stall is this many times as long as an unusual pause, unless the model says how long. */
#define PAUSES_IN_STALL 1.5

#endif
