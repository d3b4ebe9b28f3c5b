#include "search/histogram.h"

cutoff cutoff_find(const float *scores, size_t stride, size_t count, size_t limit) {
    if (count < limit)
        return (cutoff){0, limit};
    uint32_t counts[BINS] = {0};
    for (size_t i = 0; i < count; i++)
        counts[bin_of(*(const float *)((const char *)scores + i * stride))]++;
    /* From below, because few are dropped and most of them lie close together. */
    cutoff c = {0, 0};
    for (size_t excess = count - limit; c.bin < BINS; excess -= counts[c.bin++])
        if (counts[c.bin] > excess) {
            c.room = counts[c.bin] - excess;
            break;
        }
    return c;
}

float cutoff_floor(cutoff c) {
    int32_t bits = c.bin ? (c.bin + LOWEST_BIN) << BIN_SHIFT : 0;
    float score = 0;
    memcpy(&score, &bits, sizeof score);
    return score;
}
