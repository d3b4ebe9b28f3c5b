/* One frame of the forward recursion. Each leaves the beam as it was when it fails. */
#ifndef DECODE_ADVANCE_H
#define DECODE_ADVANCE_H

#include "decode/decoder.h"

/* How `escape` is divided. */
#define INSERT_SHARE 0.5F
#define SKIP_SHARE 0.3F
#define ABANDON_SHARE 0.2F

typedef struct {
    int64_t frame;
    const chain *chains;
    const float *emission; /* by label */
    const float *promise;  /* by label: how much the classifier has lately favoured it */
    float stray_decay;
} evidence;

/* The default mode. False without memory. `likelihood` gets the frame's weight given those before,
 * or 0 if no hypothesis can take it. That befalls only a first frame: later, a segment can go on.
 */
bool advance_merged(gep_decoder *d, beam *b, const evidence *ev, float *likelihood);

/* Eq. 6 and 7 of Qi et al., in logarithms so that no prefix underflows. */
gep_status advance_plain(gep_decoder *d, beam *b, int64_t frame, const double *probs,
                         gep_error *error);

#endif
