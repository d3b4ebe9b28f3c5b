#include "decode/quota.h"

quota quota_find(const float *priorities, size_t stride, size_t count, size_t limit) {
    if (count < limit)
        return (quota){0, limit};
    uint32_t counts[BINS] = {0};
    for (size_t i = 0; i < count; i++)
        counts[bin_of(*(const float *)((const char *)priorities + i * stride))]++;
    /* From below, because few are dropped and most of them lie close together. */
    quota q = {0, 0};
    for (size_t excess = count - limit; q.bin < BINS; excess -= counts[q.bin++])
        if (counts[q.bin] > excess) {
            q.room = counts[q.bin] - excess;
            break;
        }
    return q;
}

float quota_floor(quota q) {
    int32_t bits = q.bin ? (q.bin + LOWEST_BIN) << 21 : 0;
    float priority = 0;
    memcpy(&priority, &bits, sizeof priority);
    return priority;
}
