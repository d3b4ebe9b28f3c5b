/* Histogram pruning: keeping the highest of many scores without sorting them. Scores fall into bins
 * a quarter of an octave wide, from 2^-31 up. */
#ifndef SEARCH_HISTOGRAM_H
#define SEARCH_HISTOGRAM_H

#include "base/array.h"

#include <string.h>

/* A float's exponent and the first two bits of its mantissa number its bin. */
enum { BINS = 128, BIN_SHIFT = 21, LOWEST_BIN = (127 - 31) * 4 };

static inline int bin_of(float score) {
    int32_t bits = 0;
    memcpy(&bits, &score, sizeof bits);
    return MIN(MAX((bits >> BIN_SHIFT) - LOWEST_BIN, 0), BINS - 1);
}

/* Keeps all above `bin`, and the first `room` in it. */
typedef struct {
    int bin;
    size_t room;
} cutoff;

/* The cutoff that keeps `limit` of these scores, which lie `stride` bytes apart. */
cutoff cutoff_find(const float *scores, size_t stride, size_t count, size_t limit);
/* The least score that it could keep. */
float cutoff_floor(cutoff c);

static inline bool cutoff_admit(cutoff *c, float score) {
    int bin = bin_of(score);
    bool last = bin == c->bin && c->room > 0;
    c->room -= last;
    return bin > c->bin || last;
}

#endif
