/* Fitting a read-out. */
#ifndef LEARN_READOUT_H
#define LEARN_READOUT_H

#include "base/text.h"
#include "learn/samples.h"

/* Appends %readout lines. A head with too few samples is left out. */
gep_status write_readout(const samples *s, const names *labels, text *out, gep_error *error);

/* Appends a space and the weight, rounded as models hold it. */
void write_weight(float value, text *out);

#endif
