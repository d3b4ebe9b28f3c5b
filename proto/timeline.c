#include "proto/timeline.h"

#include <math.h>

bool timeline_prepare(timeline *t, int64_t needed) {
    if (t->count < t->capacity)
        return true;
    size_t first = 0, kept = 0;
    while (first + 1 < t->count && t->at[first + 1].frame <= needed)
        first++;
    /* In a long segment, every other one of the older times goes. The first stays exact. */
    bool thinning = t->count - first >= MAX_TIMES * 3 / 4;
    for (size_t i = first; i < t->count; i++)
        if (!thinning || (i - first) % 2 == 0 || i >= MAX_TIMES / 2)
            t->at[kept++] = t->at[i];
    t->count = kept;
    return array_reserve(t, MAX(MIN(2 * kept, (size_t)MAX_TIMES), kept + 1));
}

void timeline_add(timeline *t, int64_t frame, double time) {
    t->at[t->count++] = (timed_frame){.frame = frame, .time = time};
}

double timeline_at(const timeline *t, int64_t frame, double fps) {
    if (!t->count)
        return NAN;
    const timed_frame *before = t->at;
    while (before + 1 < array_end(t) && before[1].frame <= frame)
        before++;
    double frames = (double)(frame - before->frame);
    if (frames <= 0 || before + 1 == array_end(t))
        return before->time + frames / fps;
    return before->time +
           frames * (before[1].time - before->time) / (double)(before[1].frame - before->frame);
}
