/* From what a classifier gives to probabilities. */
#ifndef MODEL_INPUT_H
#define MODEL_INPUT_H

#include "formats/frame_files.h"
#include "model/model.h"

/* A frame is flat if its best label leads the others by less than so many nats, and a recording is
 * if this share of its frames are. */
#define FLAT_LEAD 0.7
#define FLAT_SHARE 0.9

/* How frames are read for a model that has these settings. */
frame_layout input_layout(const gep_model *model, const settings *s);

/* Checks one frame, and writes its probabilities, which sum to 1. `field` names it in an error. */
gep_status input_convert(const frame_layout *layout, const char *field, const float *values,
                         size_t count, double *out, gep_error *error);
/* Raises probabilities to the power 1 / `temperature`, and makes them sum to 1 again. */
void input_sharpen(double *probs, size_t count, double temperature);
/* Whether the values differ, but by so little that the frame is flat. */
bool input_is_flat(const double *probs, size_t count);

#endif
