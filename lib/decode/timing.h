/* Everything about a model that depends on the frame rate. */
#ifndef DECODE_TIMING_H
#define DECODE_TIMING_H

#include "decode/phases.h"
#include "model/model.h"

typedef struct timing {
    double fps;
    float scale;
    size_t horizon, users;
    int64_t lag;
    struct timing *next;
    chain chains[]; /* by label, and then one that leaves at once, for a stream's beginning */
} timing;

/* NULL when memory runs out; free() frees it. */
timing *timing_new(const gep_model *model, const settings *s, double fps);

/* What is left after some frames of something that fades over `memory` seconds. */
float timing_decay(const timing *t, double frames, double memory);

/* The chain that covers `stride` frames in one step. */
chain chain_hasten(const chain *c, float stride);

#endif
