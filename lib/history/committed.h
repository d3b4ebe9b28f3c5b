/* The segments of a stream that are final. */
#ifndef HISTORY_COMMITTED_H
#define HISTORY_COMMITTED_H

#include "base/array.h"

#include <gep/stream.h>

enum { SHOWN_SEGMENTS = 64 };

/* A zeroed one is empty. */
typedef struct {
    ARRAY(gep_segment) recent; /* its spare room holds the tentative segments of a prediction */
    int64_t covered;           /* final segments have covered the frames before this */
    int64_t segments, episodes;
    int64_t episode_start;
} committed_segments;

/* Adds the next segment, which is not empty. False when memory runs out. */
bool committed_add(committed_segments *c, gep_segment segment);
/* The episode under way ends where the final segments do. */
void committed_end_episode(committed_segments *c);

#endif
