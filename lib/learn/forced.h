/* Forced alignment: the order of a recording's actions is known, and their frames are found. */
#ifndef LEARN_FORCED_H
#define LEARN_FORCED_H

#include "formats/truth.h"
#include "model/model.h"

enum { MAX_TRANSCRIPT_ACTIONS = 2000 };

typedef struct {
    const float *probs; /* frames by labels, each row summing to 1 */
    size_t frames;
    double fps;
    const int32_t *actions; /* none is the background */
    size_t count;
} transcribed;

/* Replaces the content of `out` by the likeliest segments. They are the actions in their order,
 * with the background wherever it fits between them. It uses the model's durations and confusions,
 * and not its rules. */
gep_status force_alignment(const gep_model *model, const transcribed *t, span_array *out,
                           gep_error *error);

/* The same for frames in the model's kind of input, and a transcript that may have the background.
 */
gep_status force_alignment_of_input(const gep_model *model, transcribed given, size_t width,
                                    span_array *out, gep_error *error);

#endif
