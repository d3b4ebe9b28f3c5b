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
    floats bits[BLOCKS]; /* only to be shuffled */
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

static inline ints choose(ints mask, ints yes, ints no) {
    return no ^ ((yes ^ no) & mask);
}

static inline floats floats_max(floats a, floats b) {
    return (floats)choose(a > b, (ints)a, (ints)b);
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

/* Block b moved up one phase. The first phase gets a value that `arrive` ignores. SSE2 can do each
 * of these shuffles in one instruction, and takes six for the two written as one. */
static inline floats shifted(const floats block[BLOCKS], int b) {
    if (b == 0)
        return __builtin_shufflevector(block[0], block[0], 3, 0, 1, 2);
    floats seam = __builtin_shufflevector(block[b - 1], block[b], 3, 3, 4, 4);
    return __builtin_shufflevector(seam, block[b], 0, 2, 5, 6);
}

static inline phases phases_step(phases mass, const chain *c) {
    phases out;
    for (int b = 0; b < BLOCKS; b++)
        out.block[b] =
            mass.block[b] * c->stay.block[b] + shifted(mass.block, b) * c->arrive.block[b];
    return out;
}

/* The first phase that holds the most. */
static inline int phases_argmax(const phases *a) {
    _Static_assert(BLOCKS == 2, "this compares two blocks");
    floats most = floats_max(a->block[0], a->block[1]);
    most = floats_max(most, __builtin_shufflevector(most, most, 2, 3, 0, 1));
    most = floats_max(most, __builtin_shufflevector(most, most, 1, 0, 3, 2));
    ints bits = ((a->block[0] == most) & (ints){1, 2, 4, 8}) |
                ((a->block[1] == most) & (ints){16, 32, 64, 128});
    bits |= __builtin_shufflevector(bits, bits, 2, 3, 0, 1);
    return __builtin_ctz((unsigned)(bits[0] | bits[1] | 128));
}

#endif
