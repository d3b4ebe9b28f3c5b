/* The alignments that are kept after some number of observations, the heaviest first. */
#ifndef CHECK_BEAM_H
#define CHECK_BEAM_H

#include "check/derivation.h"

/* The most observations that are aligned at once. Older ones are settled before there are more. */
enum { MAX_ALIGNED = 256 };

/* All the alignments that have one signature. The heaviest of them lends it its nodes. */
typedef struct {
    double weight; /* the logarithm of the sum of theirs */
    double best;   /* of the heaviest alone */
    uint64_t signature;
    uint32_t first, count; /* its nodes among the beam's */
    uint32_t origin;       /* which of an earlier beam it descends from */
    uint64_t
        due[MAX_ALIGNED / 64]; /* the actions that it left out though a step was due for them */
} aligned;

/* A zeroed one is empty. */
typedef struct {
    ARRAY(aligned) all;
    node_array nodes;
    double scale; /* the logarithm of the weight that theirs are relative to */
} beam;

static inline derivation beam_derivation(const beam *b, const aligned *a) {
    return (derivation){b->nodes.at + a->first, a->count};
}

static inline bool aligned_was_due(const aligned *a, size_t action) {
    return a->due[action / 64 % COUNT_OF(a->due)] >> (action % 64) & 1;
}

static inline void aligned_set_due(aligned *a, size_t action) {
    a->due[action / 64 % COUNT_OF(a->due)] |= (uint64_t)1 << (action % 64);
}

/* All of these return false when memory runs out. */

/* Makes it a beam of this one derivation. */
bool beam_begin(beam *b, derivation d);
/* Adds an alignment whose nodes are those from `a.first` to the end of the beam's. */
bool beam_add(beam *b, aligned a);
/* Fills `out` with the `most` heaviest, leaving out those that weigh under `floor` of the first,
 * as a logarithm. The weights become relative to that one, which is added to the scale of
 * `out`. */
bool beam_select(beam *from, size_t most, double floor, beam *out);
bool beam_copy(const beam *from, beam *out);
void beam_free(beam *b);

#endif
