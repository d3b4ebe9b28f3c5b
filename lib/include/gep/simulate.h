/* A simulated person who follows a model, and a simulated classifier that watches them. */
#ifndef GEP_SIMULATE_H
#define GEP_SIMULATE_H

#include <gep/model.h>

typedef struct {
    size_t frames;
    const int32_t *truth; /* by frame */
    const float *probs;   /* frames by labels */
} gep_simulation;

/* Simulates so many activities. The classifier errs in bursts, in the share `noise` of the frames.
 * The label `forgotten`, unless it is -1, is left out. The same seed gives the same result, which
 * the caller frees. */
GEP_API gep_status gep_simulate(const gep_model *model, size_t activities, double noise,
                                int32_t forgotten, uint64_t seed, gep_simulation **out,
                                gep_error *error);
/* Frees it and its arrays. */
GEP_API void gep_simulation_free(gep_simulation *simulation);

#endif
