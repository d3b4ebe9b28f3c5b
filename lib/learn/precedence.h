/* Which units of an activity come before which, allowing for the videos in which someone erred. */
#ifndef LEARN_PRECEDENCE_H
#define LEARN_PRECEDENCE_H

#include "learn/units.h"

typedef struct {
    unit_set before[MAX_PARTS];             /* transitive, and free of cycles */
    int32_t adjacent[MAX_PARTS][MAX_PARTS]; /* how often the second came straight after the first */
} precedence;

/* False when memory runs out. */
bool precedence_find(const activity *a, precedence *out);

#endif
