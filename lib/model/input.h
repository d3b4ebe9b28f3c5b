/* Checks a classifier's output and turns it into probabilities. */
#ifndef MODEL_INPUT_H
#define MODEL_INPUT_H

#include "model/settings.h"

/* `field` names the values in messages. `out` gets one for each label, summing to 1. */
gep_status input_convert(input_kind kind, const names *labels, const char *field,
                         const float *values, size_t count, double *out, gep_error *error);

#endif
