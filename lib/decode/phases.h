/* A duration as a chain of geometric phases, and the vector arithmetic on it. The compiler maps
 * these four-float vectors to SSE2 or NEON, or to scalar code where there is neither. */
#ifndef DECODE_PHASES_H
#define DECODE_PHASES_H

#include <stdint.h>

enum { BLOCKS = 2, PHASES = 4 * BLOCKS };

/* Aligned no more than malloc() promises everywhere. */
typedef float floats __attribute__((vector_size(16), aligned(8)));
typedef int32_t ints __attribute__((vector_size(16), aligned(8)));

typedef union {
    floats block[BLOCKS];
    float at[PHASES];
} phases;

typedef union {
    ints block[BLOCKS];
    int32_t at[PHASES];
} phase_ints;

/* What happens to each phase from one frame to the next. */
typedef struct {
    phases stay, arrive; /* `arrive` is the share of the phase before that moves in */
    phases leave;
    phases remaining; /* expected frames until the next segment begins */
    phases soon;      /* the chance of leaving within the horizon */
} chain;

static inline float floats_sum(floats v) {
    v += __builtin_shufflevector(v, v, 2, 3, 0, 1);
    return v[0] + v[1];
}

static inline float phases_sum(const phases *a) {
    floats sum = a->block[0];
    for (int b = 1; b < BLOCKS; b++)
        sum += a->block[b];
    return floats_sum(sum);
}

static inline float phases_dot(const phases *a, const phases *b) {
    floats sum = a->block[0] * b->block[0];
    for (int i = 1; i < BLOCKS; i++)
        sum += a->block[i] * b->block[i];
    return floats_sum(sum);
}

/* Block b of the vector moved up one phase. The first phase gets a value that `arrive` ignores. */
#define SHIFTED(v, b) __builtin_shufflevector((v).block[(b) ? (b)-1 : 0], (v).block[b], 3, 4, 5, 6)

static inline phases phases_step(phases mass, const chain *c) {
    phases out;
    for (int b = 0; b < BLOCKS; b++)
        out.block[b] = mass.block[b] * c->stay.block[b] + SHIFTED(mass, b) * c->arrive.block[b];
    return out;
}

static inline ints choose(ints mask, ints yes, ints no) {
    return (yes & mask) | (no & ~mask);
}

#endif
