/* Selection without a sort. Priorities fall into bins a quarter of an octave wide, from 2^-31 up.
 */
#ifndef DECODE_QUOTA_H
#define DECODE_QUOTA_H

#include "base/array.h"

#include <string.h>

enum { BINS = 128, LOWEST_BIN = (127 - 31) * 4 };

static inline int bin_of(float priority) {
    int32_t bits = 0;
    memcpy(&bits, &priority, sizeof bits);
    return MIN(MAX((bits >> 21) - LOWEST_BIN, 0), BINS - 1);
}

/* Keeps all above `bin`, and the first `room` in it. */
typedef struct {
    int bin;
    size_t room;
} quota;

/* The quota that keeps `limit` of these priorities, which lie `stride` bytes apart. */
quota quota_find(const float *priorities, size_t stride, size_t count, size_t limit);
/* The least priority that it could keep. */
float quota_floor(quota q);

static inline bool quota_admit(quota *q, float priority) {
    int bin = bin_of(priority);
    bool last = (bin == q->bin) & (q->room > 0);
    q->room -= last;
    return (bin > q->bin) | last;
}

#endif
