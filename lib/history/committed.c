#include "history/committed.h"

#include <assert.h>

bool committed_add(committed_segments *c, gep_segment segment) {
    assert(segment.start == c->covered && segment.end > segment.start);
    if (c->recent.count == SHOWN_SEGMENTS)
        array_drop_front(&c->recent, (size_t)1);
    if (!array_push(&c->recent, segment))
        return false;
    c->segments++;
    c->covered = segment.end;
    return true;
}

void committed_end_episode(committed_segments *c) {
    c->episodes++;
    c->episode_start = c->covered;
}
