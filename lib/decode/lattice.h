/* Detections with a time span (Ivanov and Bobick, sections 5.1 and 6). Each one is either taken as
 * the next step or passed over as spurious. A hypothesis remembers where its last step ended, and
 * is always in the pause after it. */
#ifndef DECODE_LATTICE_H
#define DECODE_LATTICE_H

#include "decode/decoder.h"

typedef struct {
    int64_t start, end; /* frames */
    int32_t label;
    double p;
} sighting;

/* `overlap` is the tolerance in frames; 0 forbids any. Ends before `oldest` count as equal, so that
 * hypotheses can merge. False, with the beam as it was, when memory runs out. */
bool lattice_advance(gep_decoder *d, beam *b, sighting seen, double overlap, int64_t oldest);

#endif
