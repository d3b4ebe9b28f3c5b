/* The alignment of an episode's observations to its plan. It is a function of the base and the
 * observations alone. The beams that it keeps only save it from beginning again each time. */
#ifndef CHECK_ALIGNMENT_H
#define CHECK_ALIGNMENT_H

#include "check/extend.h"

typedef struct {
    beam beam; /* empty if there is no checkpoint */
    size_t count;
    uint64_t hash; /* of the observations up to there */
} checkpoint;

/* After those that will hardly change, after all but the last, and after all. */
enum { AFTER_STABLE, AFTER_EARLIER, AFTER_ALL, CHECKPOINTS };

/* A zeroed one begins at the plan's start symbol. */
typedef struct {
    node_array base; /* the one alignment of the observations that are settled; empty for none */
    size_t settled;
    checkpoint after[CHECKPOINTS];
} alignment;

/* These return NULL or false when memory runs out. */

/* The beam after all the observations, of which the first `stable` will hardly change. It lasts
 * until the next call. */
const beam *alignment_follow(alignment *al, aligner *a, const performance *p, size_t stable);
/* Fills `out` with the one alignment of the first `count` observations that the heaviest alignment
 * of them all begins with. */
bool alignment_beginning(alignment *al, aligner *a, const performance *p, size_t count, beam *out);

/* For when the base or the plan has changed. */
void alignment_drop_checkpoints(alignment *al);
void alignment_free(alignment *al);

#endif
